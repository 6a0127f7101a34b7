"""`export` and `score`, which compare a method that runs elsewhere."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.commands import options, terminal
from jhgsr_cli.commands.terminal import echo


@click.command("export", short_help="Write a figure's instances to files, with their truth.")
@click.option(
    "--exp",
    type=click.Choice([*catalogue.names(), *catalogue.FIGURES], case_sensitive=False),
    required=True,
    metavar="NAME",
    help="The experiment, or its figure's number. `jhgsr settings` lists them.",
)
@click.option(
    "--format",
    "kind",
    type=click.Choice(["npz", "mat"]),
    default="npz",
    help="Write NumPy's files or MATLAB's.",
)
@click.option("--signals", is_flag=True, help="Also write signals, which take far more room.")
@click.option("--variant", metavar="NAME", help="Export this variant of the protocol.")
@options.trials("the paper's")
@options.seed
@options.output_folder("instances")
@options.changes
@options.data
def export(exp: str, kind: str, signals: bool, variant: str | None, **given: Any) -> None:
    """Write an experiment's instances to files, for a method that jhgsr cannot call.

    The files go to a subfolder of --out. Each holds the variables covariances, samples and truth.
    Save each of your estimates under the same file name in another folder, and run `jhgsr score`.

    \b
    Example:
      jhgsr export --exp n-graphs --format mat
    """
    from jhgsr_cli.bench.figures.exchange import EXPORT_RECORD, Exporter, export_record
    from jhgsr_cli.bench.figures.jobs import usual_trials, with_method
    from jhgsr_cli.bench.runs.job import inputs_of
    from jhgsr_cli.commands.running import RunOptions
    from jhgsr_cli.support.outputs import Output, write_output

    run = RunOptions(variants=(variant,) if variant else (), **given)
    for job in run.plan([catalogue.experiment(exp)]):
        folder, trials, suffix = run.out / job.table, run.trials or usual_trials(job), f".{kind}"
        folder.mkdir(parents=True, exist_ok=True)
        # With their signals, the instances may be too large to wait in memory.
        with tempfile.TemporaryDirectory(prefix=".", suffix=".part", dir=folder) as name:
            waiting = Path(name)
            exporter = Exporter(name="export", folder=waiting, suffix=suffix, with_signals=signals)
            with terminal.counting(job.table, 0, trials) as advance:
                for number in range(1, trials + 1):
                    with_method(job, exporter).run(number)
                    advance()
            instances = {path.name: path for path in sorted(waiting.iterdir())}
            inputs = inputs_of(job.identity) | {"trials": trials}
            output = Output(
                "export",
                {**instances, EXPORT_RECORD: export_record(job, trials, suffix)},
                inputs | {"format": kind, "--signals": signals},
                growing=["trials"],
            )
            write_output(folder, output, terminal.log)
        echo(f"wrote {len(instances)} instances to {folder}; next: jhgsr score {folder} ESTIMATES")


@click.command("score", short_help="Add estimates that were computed elsewhere to a figure.")
@click.argument("instances", type=options.FOLDER)
@click.argument("estimates", type=options.FOLDER)
@click.option("--name", help="The name of your method.  [default: that of the folder ESTIMATES]")
@options.trials("all that were exported")
@options.output_folder("results")
@options.jobs
@options.data
def score(
    instances: Path, estimates: Path, name: str | None, trials: int | None, **given: Any
) -> None:
    """Score your ESTIMATES of the INSTANCES that `jhgsr export` wrote, and add them to the figure.

    Both are folders. Each estimate is a .mat, .npz or .npy file with the name of its instance. It
    holds the variable `estimate`, which has the shape of the truth.

    \b
    Example:
      jhgsr score instances/n_graphs mine
    """
    from jhgsr_cli.bench.figures.exchange import StoredEstimates, changes_of, read_export
    from jhgsr_cli.bench.protocol.contenders import check_distinct, check_name
    from jhgsr_cli.commands.running import RunOptions, run_experiments

    record, folder = read_export(instances), estimates.resolve()
    method = StoredEstimates(
        name=check_name(name or folder.name),
        folder=folder,
        instances=instances.resolve(),
        suffix=record["files"],
    )
    method.check()
    check_distinct([method])
    run = RunOptions(
        trials=trials or record["trials"],
        seed=record["seed"],
        changes=changes_of(record),
        added=(method,),
        variants=(record["variant"],) if record["variant"] else (),
        **given,
    )
    # The record has all settings, so its variant need not be one that the experiment declares.
    experiment = catalogue.experiment(record["experiment"])
    variants = [experiment.variant(name) for name in run.variants]
    run_experiments([replace(experiment, variants=variants)], run)
