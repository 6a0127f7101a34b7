"""`jhgsr compare`."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from jhgsr_cli.commands import options, terminal
from jhgsr_cli.commands.terminal import echo
from jhgsr_cli.support.wording import some_of

if TYPE_CHECKING:
    from jhgsr_cli.bench.judging.drift import Difference

_OPAQUE = ("data", "code", "commit", "cpu")  # their values tell a reader nothing


def _in_words(differences: Sequence["Difference"]) -> list[str]:
    """Name each thing that differs once, whatever the tables that it differs in. Settings come
    first."""
    found: dict[str, set[str]] = {}
    for d in sorted(differences, key=lambda d: not d.what.startswith(("seed", "settings"))):
        kind, _, name = d.what.partition(".")
        if kind in _OPAQUE:
            found[kind] = set()
        else:
            found.setdefault(name or kind, set()).add(f" ({d.old}, now {d.new})")
    return [name + "".join(moves) * (len(moves) == 1) for name, moves in found.items()]


@click.command("compare", short_help="Check whether a rerun gave other results.")
@click.argument("old", type=options.FOLDER)
@click.argument("new", type=options.FOLDER)
@options.as_json
def command(old: Path, new: Path, as_json: bool) -> None:
    """Check whether a rerun of the experiments gave other results, which is called drift.

    OLD and NEW are two folders of results. The command lists the points that moved by more than
    chance allows, and then exits with 1. It also names the settings and versions that differ. If a
    release changed an experiment's defaults, that table is named and not compared.

    To compare your own method with others, see --add in `jhgsr synth`, or `jhgsr study`.

    \b
    Example:
      jhgsr compare last-week results
    """
    from jhgsr_cli.bench.figures.files import read_folder
    from jhgsr_cli.bench.judging.drift import compare

    found = compare(read_folder(old, terminal.log), read_folder(new, terminal.log))
    if as_json:
        terminal.print_json({"format": 1, "drift": bool(found.moved), **asdict(found)})
    else:
        verdict = "drift" if found.moved else "no drift"
        if found.points:
            echo(f"{verdict}: {len(found.moved)} of {found.points} points moved")
        for table in dict.fromkeys(d.table for d in found.protocols):
            settings = ", ".join(_in_words([d for d in found.protocols if d.table == table]))
            echo(f"{table} is not compared, because the protocol differs in {settings}")
        if found.moved:
            terminal.print_table(
                "Points that moved",
                ["table", "series", "x", "old", "new", "allowed", "test"],
                (
                    [
                        p.table,
                        p.series,
                        p.x,
                        f"{p.old:.4f}",
                        f"{p.new:.4f}",
                        f"±{p.allowed:.4f}",
                        "paired" if p.paired else "unpaired",
                    ]
                    for p in found.moved
                ),
            )
        if others := [d for d in found.differences if d not in found.protocols]:
            echo(f"the runs differ in {some_of(_in_words(others), 6)}")
        if found.skipped:
            echo(f"not compared: {some_of(found.skipped, 2, '; ')}")
    if found.moved:
        raise click.exceptions.Exit(1)
