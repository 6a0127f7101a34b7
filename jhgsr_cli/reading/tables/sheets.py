"""From a sheet of text to its tables of numbers, whether it is wide, long or a covariance."""

from dataclasses import replace
from itertools import chain

from jhgsr_cli.reading.formats.sheets import MOST_HELD_CELLS, SAMPLE_ROWS, Sheet, take
from jhgsr_cli.reading.layout.finding import find_table
from jhgsr_cli.reading.layout.header import find_header
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening.columns import choose_columns
from jhgsr_cli.reading.screening.rows import SampleRows
from jhgsr_cli.reading.tables import long
from jhgsr_cli.reading.tables.covariances import covariance_table
from jhgsr_cli.reading.tables.parser import BLOCK_CELLS
from jhgsr_cli.reading.tables.table import Table
from jhgsr_cli.reading.tables.wide import wide_table


def sheet_tables(sheet: Sheet, options: ReadOptions) -> list[Table]:
    """Return one table, or one for each group of a long table."""
    sheet = find_table(sheet, options)
    if options.covariance:
        return [covariance_table(sheet, options)]
    header = True if sheet.has_header else options.header
    head = find_header(sheet, take(sheet.rows, SAMPLE_ROWS, BLOCK_CELLS), header, options.na)
    samples = SampleRows(sheet, head, options)
    rows = samples.of(chain(head.body, sheet.rows))
    head = head._replace(body=take(rows, SAMPLE_ROWS, BLOCK_CELLS))
    if options.long:
        tables = long.long_tables(sheet, head, chain(head.body, rows), options)
    else:
        columns, first_rows = choose_columns(sheet, head, options), head.body
        if head.width <= long.WIDEST and not (options.columns or options.as_is):
            first_rows = head.body + take(rows, long.SNIFFED_ROWS, MOST_HELD_CELLS)
            long.check_is_not_long(sheet, head, columns, first_rows)
        tables = [wide_table(sheet, head, columns, chain(first_rows, rows), options)]
    return [replace(table, rows_set_aside=samples.set_aside) for table in tables]
