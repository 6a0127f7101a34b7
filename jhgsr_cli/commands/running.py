"""What `synth`, `students` and `votes` share: from options to stored trials, tables and plots."""

import shlex
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from pathlib import Path

import click

from jhgsr_cli.bench.datasets import loading
from jhgsr_cli.bench.judging.settling import looks_between, next_trials, open_claims
from jhgsr_cli.bench.protocol.experiment import Experiment
from jhgsr_cli.bench.protocol.settings import resolve
from jhgsr_cli.bench.runs.backends import Backend, backend
from jhgsr_cli.bench.runs.failures import FAILURES, failures_text
from jhgsr_cli.bench.runs.job import Job, variant_table
from jhgsr_cli.bench.runs.results import Results, assemble, write_results
from jhgsr_cli.bench.runs.runner import Run, run_trials
from jhgsr_cli.bench.runs.store import TrialStore
from jhgsr_cli.commands import terminal
from jhgsr_cli.commands.adding import show_verdicts
from jhgsr_cli.commands.options import MOST_TRIALS
from jhgsr_cli.commands.run_options import RunOptions, check_options
from jhgsr_cli.commands.streams import echo
from jhgsr_cli.support.outputs import writing_in
from jhgsr_cli.support.wording import count_of, listed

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


def _mean_text(mean: float, failed: int) -> str:
    return f"{failed} failed" if failed else f"{mean:.3f}"


def _show(job: Job, results: Results) -> None:
    experiment = job.experiment
    labels, axes = replace(experiment, curves=job.curves).labels, experiment.axes
    table = [[axes.x_name or axes.x_label, *results.points]] + [
        [labels[series], *map(_mean_text, results.means(series), results.failed(series))]
        for series in results.cells
    ]
    # A curve is a column, as in the CSV, unless the table is too wide that way and narrower so.
    turned = [list(row) for row in zip(*table, strict=True)]
    header, *rows = min(turned, table, key=lambda rows: max(terminal.width_of(rows), _WIDEST))
    title = experiment.heading + f", variant {job.variant}" * bool(job.variant)
    trials = results.record["trials"]
    terminal.print_table(
        f"{title}\n{axes.y_name or axes.y_label}, averaged over {trials} trial{'s' * (trials > 1)}",
        header,
        rows,
    )
    for kind in ("unconverged", "infeasible"):
        counts = {series: int(results.counts(series, kind).sum()) for series in results.cells}
        if found := ", ".join(f"{count} in {series}" for series, count in counts.items() if count):
            terminal.log(f"{'warning' if kind == 'unconverged' else 'note'}: {kind} fits: {found}")


@dataclass
class _Table:
    """A job, and the trials that this command has gathered for it so far."""

    job: Job
    options: RunOptions
    workers: Backend
    run: Run = field(default_factory=lambda: Run([], [], 0))
    trials: int = 0
    seconds: float = 0.0

    @property
    def first_trials(self) -> int:
        return self.options.trials or self.job.usual_trials

    @property
    def results(self) -> Results:
        return assemble(self.job, self.run, shlex.join(["jhgsr", *sys.argv[1:]]), self.seconds)

    def grow_to(self, trials: int) -> None:
        """Gather the trials up to this number, or in a shard its share of them."""
        start, (share, shares) = time.monotonic(), self.options.shard or (1, 1)
        store, old = TrialStore(self.options.out, self.job), self.run
        if self.options.fresh and not self.trials:
            store.start_afresh(self.options.shard)
        if numbers := range(self.trials + share, trials + 1, shares):
            new = run_trials(self.job, numbers, store, self.workers, terminal)
            self.run = Run(
                old.finished + new.finished, old.failed + new.failed, old.reused + new.reused
            )
        self.trials = max(self.trials, trials)
        self.seconds += time.monotonic() - start


def _settle(tables: Mapping[str, _Table], cap: int) -> None:
    """Add trials until no claim is open, or to the cap. A table in which a trial crashed stops."""
    for table in tables.values():
        table.grow_to(table.first_trials)
    while True:
        whole = {name: table.results for name, table in tables.items() if not table.run.failed}
        waiting = [
            claim
            for table in tables.values()
            for claim in open_claims(table.job, whole, looks_between(table.first_trials, cap))
        ]
        if not (wanted := next_trials(waiting, cap)):
            break
        for name, trials in wanted.items():
            if (more := trials - (table := tables[name]).trials) > 0:
                seconds = more * whole[name].record["trial_seconds"] / table.trials
                claims = listed([claim.name for claim in waiting if name in claim.tables])
                terminal.log(
                    f"{name}: on to {trials:,} trials for {claims}, in about "
                    f"{timedelta(seconds=round(seconds))} of CPU time unless they are stored"
                )
                table.grow_to(trials)
    for claim in waiting:
        echo(f"{claim.name} is open after {claim.trials:,} trials; --max-trials raises that cap")


def _write(table: _Table) -> Results:
    from jhgsr_cli.bench.figures import plots  # a shard never needs matplotlib

    job, run, options, results = table.job, table.run, table.options, table.results
    columns = [curve.column for curve in job.curves if curve.kind != "extra"]
    with writing_in(options.out, terminal.log) as out:
        failures = failures_text(run.finished)
        write_results(out, results, job.experiment.x_header, columns, failures)
        _show(job, results)
        if job.added:
            plots.draw_added(out, job.experiment, job.variant, job.added.name)
        else:
            plots.draw(out, [job.experiment], [job.variant])
    echo(
        f"wrote {options.out / job.table}.csv, .png and .pdf ({run.reused} trials were stored "
        "already)\n"
    )
    return results


def _finish(table: _Table, trials: int) -> tuple[Results | None, bool]:
    """Complete a table. Return its results, if they were written, and whether all went well.

    A shard goes well even if an added method fails, so that the tables are still assembled.
    """
    table.grow_to(trials)
    job, run, options = table.job, table.run, table.options
    if run.failed:
        terminal.log(
            f"error: {len(run.failed)} of {len(run.failed) + len(run.finished)} trials crashed, so "
            f"{job.table}.csv was not written"
        )
        return None, False
    failed = sum(len(outcome.failures) for outcome in run.finished)
    fits = count_of(failed, "fit", "fits")
    if options.shard:
        share, shares = options.shard
        terminal.log(
            f"{job.table}: shard {share}/{shares} has its {len(run.finished)} trials"
            + f", in which {fits} failed" * bool(failed)
        )
        return None, True
    results = _write(table)
    if failed and job.added:
        terminal.log(
            f"error: {fits} of {job.added.name} failed; see {options.out / job.table}{FAILURES}"
        )
    return results, not failed


def _compare_added(done: Sequence[tuple[Job, Results]]) -> None:
    for figure, results in done:
        added = {
            job.added.name: own
            for job, own in done
            if job.added and (job.name, job.variant) == (figure.name, figure.variant)
        }
        if added and not figure.added:
            title = figure.experiment.title + f", variant {figure.variant}" * bool(figure.variant)
            show_verdicts(replace(figure.experiment, title=title), results, added)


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
    return jobs + [
        replace(job, added=one, solver="fast")
        for one in options.added
        for job in jobs
        if job.experiment.added_curves(one.name)
    ]


def run_experiments(
    experiments: Sequence[Experiment],
    options: RunOptions,
    after: Callable[[Job, RunOptions], None] | None = None,
) -> None:
    """Check everything, run the trials, write the tables, and call `after` with the first job.

    Exits with 1 if a trial crashed or an added method failed.
    """
    jobs = plan(experiments, options)
    with backend(options.jobs, options.scheduler, jobs, terminal.log) as workers:
        if not options.scheduler:
            terminal.warn_of_compiling()
        growing = [_Table(job, options, workers) for job in jobs]
        figures = {table.job.table: table for table in growing if not table.job.added}
        if options.until_settled:
            _settle(figures, options.max_trials or MOST_TRIALS)

        def trials_of(job: Job) -> int:
            """An added method gets as many trials as its figure."""
            figure = figures[variant_table(job.experiment.table, job.variant)]
            return figure.trials or figure.first_trials

        tables, succeeded = zip(*(_finish(t, trials_of(t.job)) for t in growing), strict=True)
    _compare_added([(job, table) for job, table in zip(jobs, tables, strict=True) if table])
    if after and tables[0]:
        after(jobs[0], options)
    if not all(succeeded):
        raise click.exceptions.Exit(1)
