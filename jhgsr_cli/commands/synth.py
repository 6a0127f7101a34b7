"""`jhgsr synth`."""

from typing import Any

import click
import cloup

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.commands import options
from jhgsr_cli.support.wording import listed

_PAPERS = listed([f"{e.name} ({e.figure})" for e in catalogue.ENTRIES if e.kind == "synthetic"])
_OURS = listed(catalogue.names("own"))


@cloup.command("synth", short_help="Run one of the paper's experiments on simulated data.")
@cloup.option_group(
    "Which experiment",
    click.option(
        "--exp",
        type=click.Choice(
            [*catalogue.names("synthetic", "check", "own"), "all", *catalogue.FIGURES],
            case_sensitive=False,
        ),
        required=True,
        metavar="NAME",
        help=f"The paper's experiments are {_PAPERS}, and `all` runs those five. The number of any "
        "figure will do as a name. authors-run repeats the one run of the authors whose numbers "
        f"are known. Our own experiments on the estimator auto are {_OURS}.",
    ),
)
@options.runner
def command(exp: str, **given: Any) -> None:
    """Run an experiment on simulated graphs and signals, and write its tables and plots.

    Each trial is stored as it ends, so the same command resumes a run that was interrupted.

    \b
    Examples:
      jhgsr synth --exp hidden-nodes
      jhgsr synth --exp 1c --trials 20 --set hidden=1,2 --set samples=1000
      jhgsr synth --exp 1c --add mine.py:shrunk
    """
    from jhgsr_cli.commands.run_options import RunOptions
    from jhgsr_cli.commands.running import run_experiments

    name = catalogue.FIGURES.get(exp, exp)
    chosen = catalogue.experiments("synthetic") if exp == "all" else [catalogue.experiment(name)]
    run_experiments(chosen, RunOptions.of(**given))
