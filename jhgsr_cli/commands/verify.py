"""`jhgsr verify`."""

import shutil
import textwrap
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from jhgsr_cli.commands import options
from jhgsr_cli.commands.streams import echo

if TYPE_CHECKING:
    from jhgsr_cli.bench.judging.answers import Assessment

_NARROWEST, _WIDEST = 40, 100


def _wrapped(text: str, indent: int = 0) -> str:
    width = min(max(shutil.get_terminal_size().columns, _NARROWEST), _WIDEST)
    first, later = " " * indent, " " * (indent + 2)
    return textwrap.fill(
        text, width, initial_indent=first, subsequent_indent=later, break_on_hyphens=False
    )


def answer_lines(found: "Assessment") -> Iterator[str]:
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
def command(folder: Path, as_json: bool) -> None:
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
    from jhgsr_cli.bench.judging.answers import assess
    from jhgsr_cli.bench.judging.earlier_looks import EXPLANATION, earlier_looks
    from jhgsr_cli.bench.judging.verdicts import AGAINST, KINDS, UNTESTABLE
    from jhgsr_cli.bench.runs.results import read_folder
    from jhgsr_cli.commands import terminal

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
            lines += [_wrapped(EXPLANATION), *(_wrapped(look.text, 2) for look in looks), ""]
        lines += [_wrapped(f"{caveat}.") for caveat in found.caveats]
        echo("\n".join([*lines, *answer_lines(found)]))
    if {*AGAINST, UNTESTABLE} & set(kinds):
        raise click.exceptions.Exit(1)
