"""`jhgsr votes`."""

import re
from typing import TYPE_CHECKING, Any

import click
import cloup

from jhgsr_cli.commands import options
from jhgsr_cli.commands.streams import echo

if TYPE_CHECKING:
    from jhgsr_cli.bench.runs.job import Job
    from jhgsr_cli.commands.run_options import RunOptions


def draw_networks(job: "Job", run: "RunOptions") -> None:
    from jhgsr_cli.bench.figures.cantons import draw_cantons
    from jhgsr_cli.commands import terminal
    from jhgsr_cli.support.outputs import writing_in

    if not run.variants:
        with writing_in(run.out, terminal.log) as out:
            echo(f"wrote {draw_cantons(job, out)}.png and .pdf")


@cloup.command("votes", short_help="Run Figs. 3b and 3c, on the Swiss votes.")
@cloup.option_group(
    "The votes",
    click.option(
        "--hidden",
        type=click.Choice(["2", "4"]),
        help="The number of hidden cantons: 2 in Fig. 3b, and 4 in Fig. 3c.  [default: both]",
    ),
    click.option(
        "--years",
        metavar="FIRST-LAST",
        help="The years whose votes are used.  [default: 2000-2020]",
    ),
    click.option(
        "--split", metavar="YEAR", help="The last year of the first period.  [default: 2014]"
    ),
    click.option(
        "--cantons",
        metavar="ZH,BE,…",
        help="The cantons that are the nodes.  [default: all but JU]",
    ),
    click.option(
        "--hidden-cantons",
        metavar="ZH,BE",
        help="The two or four cantons to hide.  [default: random ones in each trial]",
    ),
)
@options.runner
def command(
    hidden: str | None,
    years: str | None,
    split: str | None,
    cantons: str | None,
    hidden_cantons: str | None,
    **given: Any,
) -> None:
    """Run Figs. 3b and 3c, which learn a network of the Swiss cantons from their votes in each of
    two periods, and draw those networks.

    \b
    Examples:
      jhgsr votes
      jhgsr votes --hidden-cantons ZH,BE --split 2010
    """
    from jhgsr_cli.bench.experiments import votes
    from jhgsr_cli.commands.run_options import RunOptions
    from jhgsr_cli.commands.running import run_experiments

    span = re.fullmatch(r"(\d{4})\s*[-–:]\s*(\d{4})", years or "")
    if years and not span:
        raise click.BadParameter(f"{years!r} is not FIRST-LAST", param_hint="--years")
    named = {
        "first-year": span and span[1],
        "last-year": span and span[2],
        "split": split,
        "cantons": cantons,
        "hidden-cantons": hidden_cantons,
    }
    given["changes"] |= {key: value for key, value in named.items() if value}
    hidden = hidden or (str(hidden_cantons.count(",") + 1) if hidden_cantons else None)
    experiments = {"2": [votes.TWO_HIDDEN], "4": [votes.FOUR_HIDDEN]}.get(
        hidden or "", [votes.TWO_HIDDEN, votes.FOUR_HIDDEN]
    )
    run_experiments(experiments, RunOptions.of(**given), draw_networks)
