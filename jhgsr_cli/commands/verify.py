"""`verify` and `report`, which judge the paper's claims as text and as a web page."""

import shutil
import textwrap
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from jhgsr_cli.commands import options, terminal
from jhgsr_cli.commands.terminal import echo

if TYPE_CHECKING:
    from jhgsr_cli.bench.judging.answers import Assessment

_NARROWEST, _WIDEST = 40, 100


def _wrapped(text: str, indent: int = 0) -> str:
    width = min(max(shutil.get_terminal_size().columns, _NARROWEST), _WIDEST)
    first, later = " " * indent, " " * (indent + 2)
    return textwrap.fill(
        text, width, initial_indent=first, subsequent_indent=later, break_on_hyphens=False
    )


def _answer_lines(found: "Assessment") -> Iterator[str]:
    for question, text in found.answers.items():
        yield "\n" + question
        yield from (_wrapped(line, 2) for line in text.splitlines())


def _claim_lines(found: "Assessment") -> Iterator[str]:
    """Yield the figures that were run, claim by claim, with each variant whose verdict differs."""
    from jhgsr_cli.bench.judging.answers import title_of

    for figure in sorted({*found.notes, *(one.figure for one in found.varied)}):
        yield _wrapped(f"Fig. {figure}. {found.notes.get(figure, '')}")
        for default in (one for one in found.verdicts if one.figure == figure):
            yield _wrapped(default.text, 2)
            yield _wrapped(f"{default.verdict.capitalize()}. {default.reason}", 6)
            for one in found.variants_of(default.claim):
                if one.verdict != default.verdict:
                    yield _wrapped(f"With {title_of(one)}: {one.verdict}. {one.reason}", 9)
        yield ""


@click.command("verify", short_help="Test each of the paper's claims on the results.")
@options.results_folder
@options.as_json
def verify(folder: Path, as_json: bool) -> None:
    """Test each of the paper's claims on the results in DIR, which is `results` unless you name
    another.

    A claim is judged by the paired 95 % t-interval of its effect, over the trials of its table. An
    effect is positive where the paper is right. Runs of --variant show whether the claims survive
    other settings.

    It exits with 1 if, outside the variants, a claim is contradicted, a claimed difference is a
    tie, or no method does much better than a guess that reads no data.

    \b
    Example:
      jhgsr synth --exp hidden-nodes && jhgsr verify
    """
    from jhgsr_cli.bench.figures.files import read_folder
    from jhgsr_cli.bench.figures.upgrade import ABOUT_LOOKS, earlier_looks
    from jhgsr_cli.bench.judging.answers import assess
    from jhgsr_cli.bench.judging.verdicts import AGAINST, KINDS, UNTESTABLE

    found, looks = assess(read_folder(folder, terminal.log)), earlier_looks(folder)
    kinds = [one.verdict for one in found.verdicts]
    if as_json:
        terminal.print_json(
            {
                "format": 1,
                "counts": {kind: kinds.count(kind) for kind in KINDS},
                "caveats": found.caveats,
                "claims": list(map(asdict, found.verdicts)),
                "variants": list(map(asdict, found.varied)),
                "conclusions": list(map(asdict, found.conclusions)),
                "figures": found.notes,
                "earlier_looks": list(map(asdict, looks)),
                "answers": found.answers,
            }
        )
    else:
        lines = list(_claim_lines(found))
        if looks:
            lines += [_wrapped(ABOUT_LOOKS), *(_wrapped(look.text, 2) for look in looks), ""]
        lines += [_wrapped(f"{caveat}.") for caveat in found.caveats]
        echo("\n".join([*lines, *_answer_lines(found)]))
    if {*AGAINST, UNTESTABLE} & set(kinds):
        raise click.exceptions.Exit(1)


@click.command("report", short_help="Write one web page with the figures and the verdicts.")
@options.results_folder
def report(folder: Path) -> None:
    """Write one web page with the figures, a verdict on each claim, and how they were computed.

    The page is DIR/report.html, and its headline is printed. DIR is `results` unless you name
    another.

    \b
    Example:
      jhgsr figures && jhgsr report
    """
    from jhgsr_cli.bench.figures.files import read_folder
    from jhgsr_cli.bench.figures.report import report_html
    from jhgsr_cli.bench.figures.robustness_plot import robustness_figure
    from jhgsr_cli.bench.figures.upgrade import earlier_looks
    from jhgsr_cli.bench.judging.answers import assess
    from jhgsr_cli.drawing.style import rendered
    from jhgsr_cli.support.outputs import Output, write_output

    tables = read_folder(folder, terminal.log)
    found = assess(tables)
    overview = rendered(robustness_figure(found)) if found.varied else None
    page = report_html(tables, found, overview, earlier_looks(folder))
    files = {"report.html": page.encode(errors="replace")}
    if overview:
        files["robustness.png"] = overview
    write_output(folder, Output("report", files), terminal.log)
    echo(f"wrote {' and '.join(str(folder / name) for name in files)}")
    echo("\n".join(_answer_lines(found)))
