"""Labels and sheets as LaTeX. A table fits one column of a journal, and needs only booktabs."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

from jhgsr_cli.bench.views.labels import parts_of
from jhgsr_cli.bench.views.sheets import BEST, CLOSE, Entry, Sheet

# In points, at \footnotesize. A character is taken to be as wide as Computer Modern's digits, or as
# its capitals, which are wider than those of the fonts that journals use.
_COLUMN, _GAP, _CHARACTER, _CAPITAL, _MARK = 250, 4, 4.25, 6.2, 3
_WIDEST_HEADING = 70  # a longer one is wrapped
_NAMES = 50, 90  # the room that the methods' names need, if they must be wrapped once or more often
_MOST_LINES = 50  # of one table, counting four for the head of each part, so that it fits a page
_LONGEST_WORD = 11  # characters, after which a wrapped text may break anywhere


def _with_bar(letter: re.Match[str]) -> str:
    """Write a Greek letter under a bar, as in Fig. 1a, for which pylatexenc has no code."""
    return rf"$\bar{{\{unicodedata.name(letter[1]).split()[-1].lower()}}}$"


def escaped(label: str, is_narrow: bool = False) -> str:
    """Write a label so that only its mathematics has a meaning for LaTeX. If it `is_narrow`, a line
    may break within a long word."""
    from pylatexenc.latexencode import unicode_to_latex

    def of_text(text: str) -> str:
        text = unicodedata.normalize("NFC", " ".join(text.replace(r"\$", "$").split("\n")))
        if is_narrow:
            text = re.sub(rf"(\S{{{_LONGEST_WORD}}})(?=\S)", "\\1\0", text)
        pieces = text.split("\0")
        return r"\hspace{0pt}".join(unicode_to_latex(x, unknown_char_warning=False) for x in pieces)

    label = re.sub("([α-ω])\u0304", _with_bar, unicodedata.normalize("NFD", label))
    return "".join(f"${x}$" if n % 2 else of_text(x) for n, x in enumerate(parts_of(label)))


def _width(label: str) -> float:
    shown = re.sub(r"\\[a-z]+|[$_^{}]", "", label)
    return sum(_CAPITAL if one.isupper() or one in "mw" else _CHARACTER for one in shown)


def _number(text: str) -> str:
    digits, _, power = text.partition("e") if text[-1:].isdecimal() else (text, "", "")
    return digits.replace("-", "$-$") + (rf"${{\cdot}}10^{{{int(power)}}}$" if power else "")


def _cell(entry: Entry) -> tuple[str, float]:
    """Return a mean with its standard error, and its width. A point is narrow, and ± is wide."""
    text, error = _number(entry.text), _number(entry.error)
    marked = {BEST: rf"\textbf{{{text}}}", CLOSE: rf"{text}$^\dagger$"}
    width = _width(entry.text) + _width(entry.error) + _MARK * (entry.kind in marked)
    return marked.get(entry.kind, text) + rf"{{\scriptsize$\pm${error}}}" * bool(error), width


def boxed(label: str, width: float, alignment: str = r"\raggedright") -> str:
    """Write a label, on several lines if it is wider than so many points."""
    if _width(label) <= width:
        return "{" + escaped(label) + "}"  # so that no [ or * is read as a part of \\
    return rf"\parbox[t]{{{width:.0f}pt}}{{{alignment} {escaped(label, is_narrow=True)}\strut}}"


def _tabular(sheet: Sheet, heading: str, first: float, widths: Sequence[float]) -> Iterator[str]:
    """Yield one part of a table, whose `first` column and others have these widths."""

    def row(name: str, cells: Iterable[str]) -> str:
        return "    " + " & ".join([boxed(name, first), *cells]) + r" \\"

    (corner, *header), count = sheet.header, len(widths)
    yield rf"  \begin{{tabular*}}{{\linewidth}}{{@{{\extracolsep{{\fill}}}}l{'c' * count}@{{}}}}"
    yield r"    \toprule"
    if heading:
        spanning = boxed(heading, _COLUMN - first - _GAP, r"\centering")
        yield rf"    & \multicolumn{{{count}}}{{c}}{{{spanning}}} \\ \cmidrule{{2-{count + 1}}}"
    yield row(corner, (boxed(*pair, r"\centering") for pair in zip(header, widths, strict=True)))
    yield r"    \midrule"
    yield from (row(name, (_cell(entry)[0] for entry in entries)) for name, entries in sheet.rows)
    yield from (r"    \bottomrule", r"  \end{tabular*}\par\smallskip")


def _tabulars(sheet: Sheet, heading: str) -> Iterator[str]:
    """Cut a sheet into the fewest parts, of about the same width, that leave the names room."""
    names = max(map(_width, [sheet.header[0], *(name for name, _ in sheet.rows)]))
    needed = min(names, max(_NAMES[0], names / 2), _NAMES[1])
    widths = [
        max([min(_width(title), _WIDEST_HEADING), *(_cell(own[n])[1] for _, own in sheet.rows)])
        for n, title in enumerate(sheet.header[1:])
    ]
    for parts in range(1, len(widths) + 1):
        across = -(-len(widths) // parts)
        groups = [widths[start : start + across] for start in range(0, len(widths), across)]
        room = _COLUMN - max(sum(group) + _GAP * len(group) for group in groups)
        if room >= needed:
            break
    for part, group in zip(sheet.parts(across), groups, strict=True):
        yield "\n".join(_tabular(part, heading, min(room, names), group))


def tables(sheet: Sheet, heading: str, label: str, note: str) -> Iterator[str]:
    """Yield a sheet whose texts are labels as a table, with a `heading` above its columns and a
    `note` below. Columns that do not fit across continue below, and then in a further table."""
    parts, most = list(_tabulars(sheet, heading)), max(1, _MOST_LINES // (len(sheet.rows) + 4))
    for start in range(0, len(parts), most):
        lines = [
            r"\begin{table}",
            rf"  \caption{{{escaped(sheet.caption + ', continued' * bool(start))}}}",
            *[rf"  \label{{{label}}}"] * (not start),
            rf"  \centering\footnotesize\setlength{{\tabcolsep}}{{{_GAP // 2}pt}}",
            *parts[start : start + most],
            rf"  \parbox{{\linewidth}}{{{escaped(note)}}}",
            r"\end{table}",
        ]
        yield "\n".join([*lines, ""])
