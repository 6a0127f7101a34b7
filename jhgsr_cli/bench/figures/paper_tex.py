"""Compile the pictures in a copy of the paper's TeX against a results folder.

The whole paper needs style files that a copy may lack, so its pgfplots code is taken out,
into a document of its own. It is unchanged but for the curves of added methods, and is compiled in
a temporary folder, without shell escape.
"""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.figures.files import stored_rows
from jhgsr_cli.bench.figures.panels import added_lines, is_paired
from jhgsr_cli.bench.views.curves import Line
from jhgsr_cli.bench.views.pgfplots import curve_styles, legend, reach
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.files import file_digest
from jhgsr_cli.support.outputs import Log, Output, write_output

_PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath,pgfplots}
\pgfplotsset{compat=1.17, legend style={font=\tiny}, legend cell align=left}
\pgfplotstableset{col sep=comma}
\tikzset{font=\footnotesize}
"""
# The authors' symbols, such as \bbS for a bold S, are defined in a style file of their own.
_SYMBOLS = {"bb": r"\mathbf{%s}", "hb": r"\hat{\mathbf{%s}}", "ccal": r"\mathcal{%s}"}
_SECONDS = 300


def _source(path: Path) -> str:
    """Return the TeX source without its comments, followed by the files that it includes."""

    def text_of(file: Path) -> str:
        return re.sub(r"(?<!\\)%.*", "", file.read_text("utf-8", errors="replace"))

    text = text_of(path)
    names = dict.fromkeys(re.findall(r"\\input\{([^}]+)\}", text))
    included = [(path.parent / name).with_suffix(".tex") for name in names]
    return "\n".join([text, *(text_of(file) for file in included if file.is_file())])


def _pictures(source: str) -> dict[str, str]:
    """Return the code of each picture, keyed by the name of the table that it reads."""
    found = re.findall(r"\\begin\{tikzpicture\}.*?\\end\{tikzpicture\}", source, re.DOTALL)
    tables = (re.search(r"\\pgfplotstableread\{data/([\w.-]+)\}", picture) for picture in found)
    return {table[1]: picture for table, picture in zip(tables, found, strict=True) if table}


def _document(source: str, pictures: list[str]) -> str:
    definitions = re.findall(r"^\\def\s*\\[a-zA-Z]+\s*\{.*\}\s*$", source, re.MULTILINE)
    symbols = [
        rf"\providecommand{{\{prefix}{letter}}}{{{form % letter}}}"
        for prefix, form in _SYMBOLS.items()
        for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
    ]
    body = [re.sub(r"\n\s*\n", "\n", picture) + r"\par\bigskip" for picture in pictures]
    start = r"\begin{document}\centering"
    return "\n".join([_PREAMBLE, *symbols, *definitions, start, *body, r"\end{document}"])


def _axes(picture: str) -> list[str]:
    return re.split(r"\\begin\{\w*axis\}", picture)[1:]


def _limits(axis: str) -> tuple[float, float]:
    limits = dict(re.findall(r"\b(ymin|ymax)=([\d.]+)", axis))
    return float(limits.get("ymin", "-inf")), float(limits.get("ymax", "inf"))


def _leaving(table: str, column: str, values: Sequence[float], axis: str) -> Iterator[str]:
    low, high = _limits(axis)
    if outside := [value for value in values if value < low or value > high]:
        yield (
            f"{table}: {column} leaves the axis ({low:g} to {high:g}) at {len(outside)} of "
            f"{len(values)} points, from {min(outside):.3g} to {max(outside):.3g}"
        )


def _with_added(picture: str, table: Path, said: list[str]) -> str:
    """Draw the curves of the table's added methods on the picture's last axis, with a legend of
    their own below it. Add to `said` what the user should know of them."""
    known, lines = {one.table: one for one in catalogue.papers()}, list[Line]()
    added = added_lines(table.parent, known[table.stem]) if table.stem in known else {}
    for name, own in added.items():
        if is_paired(table.parent, table.stem, name):
            said.append(f"{table.name}: {name} is drawn in, with its legend below the picture")
            lines += own
        else:
            said.append(f"{table.name}: {name} is left out, since it saw other instances")
    if not lines:
        return picture
    axis, styles, plots = _axes(picture)[-1], curve_styles([line.curve for line in lines]), []
    least, most = reach(*_limits(axis))
    for (curve, points, means, *_), style in zip(lines, styles, strict=True):
        said += _leaving(table.name, curve.label, means.tolist(), axis)
        near = means.clip(least, most)
        pairs = " ".join(f"({float(x):g},{y:g})" for x, y in zip(points, near, strict=True))
        plots.append(
            rf"\addplot[{style}, unbounded coords=jump, forget plot] coordinates {{{pairs}}};"
        )
    end = [*re.finditer(r"\\end\{\w*axis\}", picture)][-1].start()
    below = legend(styles, [line.curve.label for line in lines], 3)
    return "\n".join([picture[:end], *plots, picture[end:] + r"\par\nopagebreak", *below])


def _beyond_axes(picture: str, table: Path) -> Iterator[str]:
    header, *rows = (row.cells for row in stored_rows(table))
    for axis in _axes(picture):
        for column in filter(header.__contains__, re.findall(r"\by=([\w-]+)\]", axis)):
            values = [float(row[header.index(column)]) for row in rows]
            yield from _leaving(table.name, column, values, axis)


def _compiled(document: str, tables: list[Path]) -> bytes:
    if not shutil.which("pdflatex"):
        raise InputError("pdflatex is not installed; it needs pgfplots too")
    with tempfile.TemporaryDirectory() as scratch:
        (data := Path(scratch, "data")).mkdir()
        for table in tables:
            shutil.copy(table, data)
        Path(scratch, "figures.tex").write_text(document, "utf-8")
        flags = ("-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error")
        done = subprocess.run(
            ["pdflatex", *flags, "figures.tex"], cwd=scratch, capture_output=True, timeout=_SECONDS
        )
        if done.returncode:
            errors = re.findall(r"^!.*", done.stdout.decode(errors="replace"), re.MULTILINE)
            raise InputError(f"pdflatex failed: {errors[0] if errors else 'no message'}")
        return Path(scratch, "figures.pdf").read_bytes()


def compile_figures(paper: Path, folder: Path, log: Log) -> list[str]:
    """Write paper_figures.pdf in the folder, and return the lines to print about it."""
    source = _source(paper)
    if not (pictures := _pictures(source)):
        raise InputError(f"{paper} has no pgfplots picture that reads a table from data/")
    present = {folder / name: text for name, text in pictures.items() if (folder / name).is_file()}
    if not present:
        raise InputError(f"{folder} holds none of {', '.join(pictures)}; run an experiment first")
    said: list[str] = []
    whole = [_with_added(picture, table, said) for table, picture in present.items()]
    pdf = _compiled(_document(source, whole), list(present))
    inputs = {"the paper's pictures": file_digest("".join(pictures.values()).encode())}
    write_output(folder, Output("paper_figures", {"paper_figures.pdf": pdf}, inputs), log)
    return [
        *(
            f"{name} is missing, so its picture is left out"
            for name in pictures
            if folder / name not in present
        ),
        *(line for table, picture in present.items() for line in _beyond_axes(picture, table)),
        *said,
        f"wrote {folder / 'paper_figures.pdf'}, with {len(present)} of {len(pictures)} pictures",
    ]
