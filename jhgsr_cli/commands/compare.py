"""`jhgsr compare`."""

from dataclasses import asdict
from pathlib import Path

import click

from jhgsr_cli.commands import options


@click.command("compare")
@click.argument("old", type=options.FOLDER)
@click.argument("new", type=options.FOLDER)
@options.as_json
def command(old: Path, new: Path, as_json: bool) -> None:
    """Say which points moved between two result folders.

    It also lists the settings and versions that differ. Exits
    with 1 if a point moved by more than its Monte-Carlo error allows.
    """
    from jhgsr_cli.commands import terminal
    from jhgsr_cli.reporting.drift import compare
    from jhgsr_cli.runs.results import read_folder

    found = compare(read_folder(old, terminal.log), read_folder(new, terminal.log))
    if as_json:
        terminal.print_json({"format": 1, "drift": bool(found.moved), **asdict(found)})
    else:
        if found.differences:
            rows = ([d.table, d.what, str(d.old), str(d.new)] for d in found.differences)
            terminal.print_table(
                "Settings and versions that differ", ["table", "what", "old", "new"], rows
            )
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
        for line in found.skipped:
            click.echo(f"not compared: {line}")
        click.echo(
            f"{'drift' if found.moved else 'no drift'}: {len(found.moved)} of {found.points} "
            "points moved"
        )
    if found.moved:
        raise click.exceptions.Exit(1)
