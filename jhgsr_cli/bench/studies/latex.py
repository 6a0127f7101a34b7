"""A study's tables as LaTeX, for a document that loads the package booktabs."""

from collections.abc import Iterator
from functools import partial

from pylatexenc.latexencode import unicode_to_latex

from jhgsr_cli.bench.studies.results import StudyResults
from jhgsr_cli.bench.studies.views import MARKS, Entry, Table, procedure, tables

_COLUMNS = 4  # that fit across a page; a wider table continues below
_latex = partial(unicode_to_latex, unknown_char_warning=False)


def _cell(entry: Entry) -> str:
    mean = rf"\textbf{{{entry.mean}}}" if entry.is_best else entry.mean
    return mean + r"$^\dagger$" * entry.is_close + rf" $\pm$ {entry.error}" * bool(entry.error)


def _row(cells: list[str]) -> str:
    return "    " + " & ".join(cells) + r" \\"


def _lines(table: Table, note: str) -> Iterator[str]:
    yield from (r"\begin{table}", r"  \centering\small")
    yield rf"  \caption{{{_latex(f'{table.caption}. {note}')}}}"
    for part in table.parts(_COLUMNS):
        yield r"  \par\medskip"
        yield from (rf"  \begin{{tabular}}{{l{'c' * len(part.header)}}}", r"    \toprule")
        yield _row(["Method", *map(_latex, part.header)])
        yield r"    \midrule"
        for name, entries in part.rows.items():
            yield _row([_latex(name), *map(_cell, entries)])
        yield from (r"    \bottomrule", r"  \end{tabular}")
    yield from (r"\end{table}", "")


def latex_tables(results: StudyResults) -> str:
    note = f"{procedure(results.study)} {MARKS}"
    lines = (line for table in tables(results) for line in _lines(table, note))
    return "\n".join([r"% Needs \usepackage{booktabs}.", *lines])
