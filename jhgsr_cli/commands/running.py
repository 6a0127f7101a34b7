"""What `synth`, `students` and `votes` share: from options to stored trials, tables and plots."""

import shlex
import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path

import click

from jhgsr_cli.bench.datasets import loading
from jhgsr_cli.bench.judging.comparisons import series_labels
from jhgsr_cli.bench.protocol.experiment import Experiment
from jhgsr_cli.bench.protocol.settings import resolve
from jhgsr_cli.bench.runs.backends import Backend, backend
from jhgsr_cli.bench.runs.job import Job
from jhgsr_cli.bench.runs.locking import exclusively
from jhgsr_cli.bench.runs.replacing import keep_replaced_run
from jhgsr_cli.bench.runs.results import Results, assemble, write_results
from jhgsr_cli.bench.runs.runner import run_trials
from jhgsr_cli.bench.runs.store import TrialStore
from jhgsr_cli.commands import terminal
from jhgsr_cli.commands.run_options import RunOptions, check_options
from jhgsr_cli.commands.settle import settle

_WIDEST = 100  # characters


def make_job(
    experiment: Experiment, changes: dict[str, str], seed: int, solver: str, data: Path | None
) -> Job:
    settings = resolve(experiment.settings, changes)
    arrays = loading.load(experiment.data_set(settings), settings, data, terminal.log)
    job = Job(experiment.name, settings, seed, solver, arrays)
    with terminal.working(f"{job.table}: checking the settings"):
        job.check()
    return job


def _show(job: Job, results: Results) -> None:
    experiment = job.experiment
    labels, axes = series_labels(experiment), experiment.axes
    table = [[axes.x_name or axes.x_label, *results.points]] + [
        [labels[series], *(f"{mean:.3f}" for mean in results.means(series))]
        for series in results.cells
    ]
    # A curve is a column, as in the CSV, unless the table is too wide that way and narrower so.
    turned = [list(row) for row in zip(*table, strict=True)]
    header, *rows = min(turned, table, key=lambda rows: max(terminal.width_of(rows), _WIDEST))
    title = f"Fig. {experiment.figure}: " * bool(experiment.figure) + experiment.title
    title += f", variant {job.variant}" * bool(job.variant)
    trials = results.record["trials"]
    terminal.print_table(
        f"{title}\n{axes.y_name or axes.y_label}, averaged over {trials} trial{'s' * (trials > 1)}",
        header,
        rows,
    )
    for field in ("unconverged", "infeasible"):
        counts = {series: int(results.counts(series, field).sum()) for series in results.cells}
        if found := ", ".join(f"{count} in {series}" for series, count in counts.items() if count):
            terminal.log(
                f"{'warning' if field == 'unconverged' else 'note'}: {field} fits: {found}"
            )


def _run_job(job: Job, options: RunOptions, workers: Backend) -> bool:
    start, experiment, (share, shares) = time.monotonic(), job.experiment, options.shard or (1, 1)
    usual = next(
        (v.trials for v in experiment.variants if v.name == job.variant), experiment.trials
    )
    numbers = range(share, (options.trials or usual) + 1, shares)
    run = run_trials(job, numbers, TrialStore(options.out, job, options.fresh), workers, terminal)
    if run.failed:
        terminal.log(
            f"error: {len(run.failed)} of {len(numbers)} trials crashed, so {job.table}.csv was "
            "not written"
        )
    elif options.shard:
        terminal.log(f"{job.table}: shard {share}/{shares} has its {len(numbers)} trials")
    else:
        from jhgsr_cli.bench.figures.plots import draw  # a shard never needs matplotlib

        results = assemble(job, run, shlex.join(["jhgsr", *sys.argv[1:]]), time.monotonic() - start)
        columns = experiment.columns("auto" if job.with_auto else "main")
        with exclusively(options.out, terminal.log):
            if kept := keep_replaced_run(options.out, results.record):
                terminal.log(f"note: {kept}")
            write_results(options.out, results, experiment.x_header, columns)
            _show(job, results)
            draw(options.out, [experiment], [job.variant])
        click.echo(
            f"wrote {options.out / job.table}.csv, .png and .pdf ({run.reused} trials were stored "
            "already)\n"
        )
    return not run.failed


def _variant_jobs(experiments: Sequence[Experiment], options: RunOptions) -> list[Job]:
    """Make the jobs of `--variant`. Each name applies wherever it exists, and `--set` overrules
    what a variant changes."""
    return [
        replace(
            make_job(
                e, variant.settings | options.changes, options.seed, options.solver, options.data
            ),
            variant=variant.name,
        )
        for e in experiments
        for variant in e.variants
        if variant.name in options.variants or (variant.in_all and "all" in options.variants)
    ]


def plan(experiments: Sequence[Experiment], options: RunOptions) -> list[Job]:
    check_options(experiments, options)
    jobs = _variant_jobs(experiments, options) or [
        make_job(e, options.changes, options.seed, options.solver, options.data)
        for e in experiments
    ]
    if options.with_auto:
        jobs += [
            replace(job, with_auto=True, solver="fast")
            for job in jobs
            if job.experiment.columns("auto")
        ]
    return jobs


def run_experiments(experiments: Sequence[Experiment], options: RunOptions) -> list[Job]:
    """Check everything, and then run the trials and write the tables. Exits with 1 if a trial
    crashed."""
    jobs = plan(experiments, options)
    with backend(options.jobs, options.scheduler, jobs, terminal.log) as workers:
        if not options.scheduler:
            terminal.warn_of_compiling()
        succeeded = [_run_job(job, options, workers) for job in jobs]
        if options.until_settled:
            succeeded.append(settle(list(compress(jobs, succeeded)), options, workers))
    if not all(succeeded):
        raise click.exceptions.Exit(1)
    return jobs
