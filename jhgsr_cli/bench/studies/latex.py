"""A study's tables as LaTeX, for a document that loads the package booktabs."""

from collections.abc import Iterator

from jhgsr_cli.bench.studies.results import StudyResults
from jhgsr_cli.bench.studies.views import BOLD, Entry, Table, procedure, tables

_COLUMNS = 4  # that fit across a page; a wider table continues below
_ESCAPES = str.maketrans(
    {c: "\\" + c for c in "&%$#_{}"}
    | {"~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "\\": r"\textbackslash{}"}
)


def _cell(entry: Entry) -> str:
    mean = rf"\textbf{{{entry.mean}}}" if entry.unbeaten else entry.mean
    return mean + rf" $\pm$ {entry.error}" * bool(entry.error)


def _row(cells: list[str]) -> str:
    return "    " + " & ".join(cells) + r" \\"


def _lines(table: Table, note: str) -> Iterator[str]:
    yield from (r"\begin{table}", r"  \centering\small")
    yield rf"  \caption{{{f'{table.caption}. {note}'.translate(_ESCAPES)}}}"
    for part in table.parts(_COLUMNS):
        yield r"  \par\medskip"
        yield from (rf"  \begin{{tabular}}{{l{'c' * len(part.header)}}}", r"    \toprule")
        yield _row(["Method", *(label.translate(_ESCAPES) for label in part.header)])
        yield r"    \midrule"
        for name, entries in part.rows.items():
            yield _row([name.translate(_ESCAPES), *map(_cell, entries)])
        yield from (r"    \bottomrule", r"  \end{tabular}")
    yield from (r"\end{table}", "")


def latex_tables(results: StudyResults) -> str:
    note = f"{procedure(results.study)} {BOLD}"
    lines = (line for table in tables(results) for line in _lines(table, note))
    return "\n".join([r"% Needs \usepackage{booktabs}.", *lines])
