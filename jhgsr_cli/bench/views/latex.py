"""Labels and sheets as LaTeX. A table fits one column of a journal, and needs only booktabs."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

from jhgsr_cli.bench.views.labels import parts_of
from jhgsr_cli.bench.views.sheets import BEST, CLOSE, Entry, Sheet

# In points, at \footnotesize. A character is taken to be as wide as Computer Modern's digits, or
# as its capitals, which are wider than those of the fonts that journals use.
_COLUMN, _GAP, _CHARACTER, _CAPITAL = 250, 4, 4.25, 6.2
_WIDEST_NAME, _WIDEST_HEADING = 90, 70  # longer ones are wrapped
_LONGEST_WORD = 11  # characters, after which a wrapped text may break anywhere


def _with_bar(letter: re.Match[str]) -> str:
    """Write a Greek letter under a bar, as in Fig. 1a, for which pylatexenc has no code."""
    return rf"$\bar{{\{unicodedata.name(letter[1]).split()[-1].lower()}}}$"


def escaped(label: str, is_narrow: bool = False) -> str:
    """Write a label so that only its mathematics has a meaning for LaTeX."""
    from pylatexenc.latexencode import unicode_to_latex

    def of_text(text: str) -> str:
        text = unicodedata.normalize("NFC", " ".join(text.replace(r"\$", "$").split("\n")))
        pieces = re.findall(rf"\s+|\S{{1,{_LONGEST_WORD}}}", text) if is_narrow else [text]
        return r"\hspace{0pt}".join(unicode_to_latex(x, unknown_char_warning=False) for x in pieces)

    label = re.sub("([α-ω])\u0304", _with_bar, unicodedata.normalize("NFD", label))
    return "".join(f"${x}$" if n % 2 else of_text(x) for n, x in enumerate(parts_of(label)))


def _width(label: str) -> float:
    return sum(
        _CAPITAL if c.isupper() or c in "mw" else _CHARACTER
        for c in re.sub(r"\\[a-z]+|[$_^{}]", "", label)
    )


def _cell(entry: Entry) -> tuple[str, float]:
    """Return a mean with its standard error, and its width. A point is narrow, and ± is wide."""
    text, error = (x.replace("-", "$-$") for x in (entry.text, entry.error))
    marked = {BEST: rf"\textbf{{{text}}}", CLOSE: rf"{text}$^\dagger$"}
    width = _width(entry.text) + _width(entry.error) + 3 * (entry.kind in marked)
    return marked.get(entry.kind, text) + rf"{{\scriptsize$\pm${error}}}" * bool(error), width


def boxed(label: str, width: float, alignment: str = r"\raggedright") -> str:
    """Write a label, on several lines if it is wider than so many points."""
    if _width(label) <= width:
        return "{" + escaped(label) + "}"  # so that no [ or * is read as a part of \\
    return rf"\parbox[t]{{{width:.0f}pt}}{{{alignment} {escaped(label, is_narrow=True)}\strut}}"


def _tabular(sheet: Sheet, heading: str, widths: Sequence[float]) -> Iterator[str]:
    def row(first: str, cells: Iterable[str]) -> str:
        return "    " + " & ".join([boxed(first, _WIDEST_NAME), *cells]) + r" \\"

    (corner, *header), count = sheet.header, len(widths)
    yield rf"  \begin{{tabular*}}{{\linewidth}}{{@{{\extracolsep{{\fill}}}}l{'c' * count}@{{}}}}"
    yield r"    \toprule"
    if heading:
        spanning = boxed(heading, max(sum(widths), _COLUMN - _WIDEST_NAME - _GAP), r"\centering")
        yield rf"    & \multicolumn{{{count}}}{{c}}{{{spanning}}} \\ \cmidrule{{2-{count + 1}}}"
    yield row(corner, (boxed(*pair, r"\centering") for pair in zip(header, widths, strict=True)))
    yield r"    \midrule"
    yield from (row(name, (_cell(entry)[0] for entry in entries)) for name, entries in sheet.rows)
    yield from (r"    \bottomrule", r"  \end{tabular*}\par\smallskip")


def table(sheet: Sheet, heading: str, label: str, note: str) -> str:
    """Return a sheet whose texts are labels, with a `heading` above its columns and a `note`
    below. Columns that do not fit across continue below, in parts of about the same width."""
    room = _COLUMN - min(
        _WIDEST_NAME, max(_width(name) for name, _ in [("Method", ()), *sheet.rows])
    )
    widths = [
        max([min(_width(title), _WIDEST_HEADING), *(_cell(own[n])[1] for _, own in sheet.rows)])
        for n, title in enumerate(sheet.header[1:])
    ]
    for parts in range(1, len(widths) + 1):
        across = -(-len(widths) // parts)
        groups = [widths[start : start + across] for start in range(0, len(widths), across)]
        if all(sum(group) + _GAP * len(group) <= room for group in groups):
            break
    lines = [
        r"\begin{table}",
        rf"  \caption{{{escaped(sheet.caption)}}}",
        rf"  \label{{{label}}}",
        rf"  \centering\footnotesize\setlength{{\tabcolsep}}{{{_GAP // 2}pt}}",
        *(
            line
            for part, group in zip(sheet.parts(across), groups, strict=True)
            for line in _tabular(part, heading, group)
        ),
        rf"  \parbox{{\linewidth}}{{{escaped(note)}}}",
        r"\end{table}",
    ]
    return "\n".join([*lines, ""])
