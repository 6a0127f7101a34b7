"""`jhgsr verify`."""

from dataclasses import asdict
from pathlib import Path

import click

from jhgsr_cli.commands import options


@click.command("verify")
@options.results_folder
@options.as_json
def command(folder: Path, as_json: bool) -> None:
    """Judge the paper's claims from the results in DIR (results).

    Exits with 1 if a claimed effect is reversed or shown to be absent.
    """
    from jhgsr_cli.commands import terminal
    from jhgsr_cli.reporting.verdicts import CONTRADICTED, caveats, effect_text, tally, verdicts
    from jhgsr_cli.runs.results import read_folder

    tables = read_folder(folder, terminal.log)
    found = verdicts(tables)
    counts = tally(found)
    if as_json:
        terminal.print_json(
            {
                "format": 1,
                "counts": counts,
                "caveats": caveats(tables),
                "claims": [asdict(v) for v in found],
            }
        )
    else:
        terminal.print_table(
            "Effects are positive in the paper's direction, with 95 % intervals",
            ["fig.", "claim", "verdict", "effect"],
            (
                [
                    v.figure,
                    v.text,
                    f"{v.verdict}: {v.reason}",
                    effect_text(v.effect, v.interval)
                    + f"\n{effect_text(v.weakest, v.weakest_interval)} weakest"
                    * (v.weakest_interval != v.interval),
                ]
                for v in found
            ),
        )
        click.echo(
            "\n".join(
                [
                    "",
                    *caveats(tables),
                    ", ".join(f"{count} {kind}" for kind, count in counts.items()),
                ]
            )
        )
    if counts[CONTRADICTED]:
        raise click.exceptions.Exit(1)
