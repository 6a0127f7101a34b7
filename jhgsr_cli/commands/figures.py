"""`jhgsr figures`."""

from dataclasses import replace
from typing import Any

import click
import cloup

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.commands import options
from jhgsr_cli.support.errors import InputError


@cloup.command("figures", short_help="Run all of the paper's experiments.")
@options.runner
@click.option("--check", is_flag=True, help="Only check the options and fetch the data.")
def command(check: bool, **given: Any) -> None:
    """Run the experiments behind all eight of the paper's plots, and write tables and figures.

    This is `jhgsr synth --exp all`, `jhgsr students` and `jhgsr votes` in turn. If one of the three
    fails, because its data are missing for instance, the others still run. The first also repeats
    one of the authors' own runs, `authors-run`. A --set key or a --variant applies to each
    experiment that has it.

    \b
    Examples:
      jhgsr figures && jhgsr report
      jhgsr figures --trials 3 --out quick
    """
    from jhgsr_cli.commands import running, terminal
    from jhgsr_cli.commands.run_options import RunOptions, check_options
    from jhgsr_cli.commands.votes import draw_networks

    run = RunOptions.of(**given)
    check_options(catalogue.papers(), run)
    real = catalogue.experiments("real")
    votes = [experiment for experiment in real if experiment.name != "students"]
    status = 0
    simulated = catalogue.experiments("synthetic", "check")
    for group in (simulated, [e for e in real if e not in votes], votes):
        changes = {k: v for k, v in run.changes.items() if any(k in e.settings for e in group)}
        known = {variant.name for experiment in group for variant in experiment.variants}
        variants = tuple(name for name in run.variants if known and name in (*known, "all"))
        if run.variants and not variants:
            continue
        own = replace(run, changes=changes, variants=variants)
        try:
            if check:
                running.plan(group, own)
            else:
                running.run_experiments(group, own, draw_networks if group is votes else None)
        except InputError as error:
            terminal.log(f"error: {error}")
            status = 2
        except click.exceptions.Exit as ending:
            status = max(status, ending.exit_code)
    raise click.exceptions.Exit(status)
