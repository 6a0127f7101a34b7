"""The steps that lead from a sheet as it was saved to the table in it."""

from dataclasses import replace

from jhgsr_cli.reading.formats.sheets import Sheet, whole
from jhgsr_cli.reading.layout.orientation import transposed
from jhgsr_cli.reading.layout.stacked import one_table
from jhgsr_cli.reading.layout.titles import without_titles
from jhgsr_cli.reading.layout.triangles import mirrored
from jhgsr_cli.reading.options import ReadOptions


def find_table(sheet: Sheet, options: ReadOptions) -> Sheet:
    """Return a sheet that holds one table alone, with the nodes in its columns."""
    if options.table or not (options.as_is or sheet.has_header):
        sheet = replace(sheet, rows=one_table(sheet, options.table))
    if options.covariance:  # first, since the top rows of a triangle are as narrow as titles
        rows = whole(sheet, "; samples are read without --covariance")
        sheet = replace(sheet, rows=iter(mirrored(sheet, rows)))
    if not sheet.has_header:
        sheet = replace(sheet, rows=without_titles(sheet, labelled=options.transpose))
    return transposed(sheet) if options.transpose and not options.covariance else sheet
