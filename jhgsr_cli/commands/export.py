"""`jhgsr export`."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.commands import options
from jhgsr_cli.commands.streams import echo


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
def command(exp: str, kind: str, signals: bool, variant: str | None, **given: Any) -> None:
    """Write an experiment's instances to files, for a method that jhgsr cannot call.

    The files go to a subfolder of --out. Each holds the variables covariances, samples and truth.
    Save each of your estimates under the same file name in another folder, and run `jhgsr score`.

    \b
    Example:
      jhgsr export --exp n-graphs --format mat
    """
    from jhgsr_cli.bench.runs.exchange import EXPORT_RECORD, Exporter, export_record
    from jhgsr_cli.bench.runs.results import inputs_of
    from jhgsr_cli.commands import terminal
    from jhgsr_cli.commands.run_options import RunOptions
    from jhgsr_cli.commands.running import plan
    from jhgsr_cli.support.outputs import Output, write_output

    run = RunOptions(variants=(variant,) if variant else (), **given)
    for job in plan([catalogue.experiment(catalogue.FIGURES.get(exp, exp))], run):
        folder, trials, suffix = run.out / job.table, run.trials or job.usual_trials, f".{kind}"
        folder.mkdir(parents=True, exist_ok=True)
        # With their signals, the instances may be too large to wait in memory.
        with tempfile.TemporaryDirectory(prefix=".", suffix=".part", dir=folder) as name:
            waiting = Path(name)
            exporter = Exporter(name="export", folder=waiting, suffix=suffix, with_signals=signals)
            with terminal.counting(job.table, 0, trials) as advance:
                for number in range(1, trials + 1):
                    replace(job, added=exporter).run(number)
                    advance()
            instances = {path.name: path for path in sorted(waiting.iterdir())}
            inputs = inputs_of(job.identity | {"trials": trials})
            output = Output(
                "export",
                {**instances, EXPORT_RECORD: export_record(job, trials, suffix)},
                inputs | {"format": kind, "--signals": signals},
                growing=["trials"],
            )
            write_output(folder, output, terminal.log)
        echo(f"wrote {len(instances)} instances to {folder}; next: jhgsr score {folder} ESTIMATES")
