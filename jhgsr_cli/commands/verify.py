"""`jhgsr verify`."""

import shutil
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from jhgsr_cli.commands import options

if TYPE_CHECKING:
    from jhgsr_cli.judging.robustness import Robustness
    from jhgsr_cli.judging.verdicts import Verdict

_NARROWEST, _WIDEST = 40, 100


def _wrapped(text: str, indent: int = 0) -> str:
    width = min(max(shutil.get_terminal_size().columns, _NARROWEST), _WIDEST)
    first, later = " " * indent, " " * (indent + 2)
    return textwrap.fill(
        text, width, initial_indent=first, subsequent_indent=later, break_on_hyphens=False
    )


def _claim_lines(verdict: "Verdict", across: "Robustness | None") -> Iterator[str]:
    from jhgsr_cli.judging.robustness import DEFAULT
    from jhgsr_cli.judging.verdicts import effect_text

    yield _wrapped(verdict.text, 2)
    yield _wrapped(f"{verdict.verdict}: {verdict.reason}", 6)
    if verdict.effect is not None:
        weakest = effect_text(verdict.weakest, verdict.weakest_interval)
        trials = f"{verdict.trials:,} trial{'s' * (verdict.trials > 1)}"
        yield _wrapped(f"effect {verdict.effect:+.3f}; weakest {weakest}; up to {trials}", 6)
    if across:
        yield _wrapped(f"=> {across.summary}", 6)
        for name, other in across.verdicts.items():
            if name != DEFAULT and other != verdict.verdict:
                yield _wrapped(f"{name}: {other}, {across.reasons[name]}", 9)


def _lines(found: Sequence["Verdict"], rows: Sequence["Robustness"]) -> Iterator[str]:
    yield _wrapped("Effects are positive in the paper's direction, with 95 % intervals.")
    across, figure = {row.claim: row for row in rows}, ""
    for verdict in found:
        if verdict.figure != figure:
            yield f"\nFig. {(figure := verdict.figure)}"
        yield from _claim_lines(verdict, across.get(verdict.claim))


@click.command("verify")
@options.results_folder
@options.as_json
def command(folder: Path, as_json: bool) -> None:
    """Judge the paper's claims from the results in DIR (results).

    With runs of --variant there, it also says which verdicts depend on a choice. Exits with 1 if,
    under the default protocol, a claim is contradicted or a tie.
    """
    from jhgsr_cli.commands import terminal
    from jhgsr_cli.judging.conclusions import by_standing, conclusions
    from jhgsr_cli.judging.robustness import across_variants, headline, scope_notes, with_variants
    from jhgsr_cli.judging.verdicts import CONTRADICTED, TIE, caveats, tally, verdicts
    from jhgsr_cli.runs.results import read_folder

    tables = read_folder(folder, terminal.log)
    found, across = verdicts(tables), across_variants(tables)
    rows, concluded = with_variants(across), conclusions(across)
    counts, notes = tally(found), caveats(tables) + scope_notes(tables, rows)
    if as_json:
        content = {
            "format": 1,
            "counts": counts,
            "caveats": notes,
            "claims": list(map(asdict, found)),
            "conclusions": list(map(asdict, concluded)),
        }
        terminal.print_json(content | ({"robustness": list(map(asdict, rows))} if rows else {}))
    else:
        totals = [", ".join(f"{count} {kind}" for kind, count in counts.items())]
        if rows:
            totals = [f"Under the default protocol: {totals[0]}", headline(rows)]
        lines = list(_lines(found, rows))
        for heading, group in by_standing(concluded).items():
            lines += [f"\n{heading}", *(_wrapped(f"{c.text} ({c.detail})", 2) for c in group)]
        click.echo("\n".join([*lines, "", *map(_wrapped, notes + totals)]))
    if counts[CONTRADICTED] or TIE in counts:
        raise click.exceptions.Exit(1)
