"""`--until-settled`: double a table's trials while a claim that reads it is open.

Looking again and again would raise the chance of a false verdict. So the looks that fit below the
cap share the error rate equally, and a claim stays open until its wider interval decides it.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from datetime import timedelta
from typing import NamedTuple

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.judging.verdicts import INCONCLUSIVE, tables_read, verdict_on
from jhgsr_cli.bench.protocol.experiment import name_parts
from jhgsr_cli.bench.runs.job import Job
from jhgsr_cli.bench.runs.runner import Run, Runner
from jhgsr_cli.bench.runs.table import Table
from jhgsr_cli.support.wording import listed


class OpenClaim(NamedTuple):
    name: str
    trials: int  # that it was judged on
    tables: list[str]  # that it reads


def looks_between(first: int, cap: int) -> int:
    """Count the looks from the `first` number of trials to the cap, of which each doubles them."""
    return 1 + max(math.ceil(math.log2(cap / first)), 0)


def _open_claims(job: Job, tables: Mapping[str, Table], looks: int) -> Iterator[OpenClaim]:
    experiment, variant = catalogue.experiment(job.name), name_parts(job.table).variant
    for claim in experiment.claims:
        found = verdict_on(experiment, claim, variant, tables, looks)
        if found.verdict == INCONCLUSIVE:
            name = found.claim + f" ({variant})" * bool(variant)
            yield OpenClaim(name, found.trials, tables_read(experiment, claim, variant))


def next_trials(claims: Iterable[OpenClaim], cap: int) -> dict[str, int]:
    """Return the trials that each table needs for the next look at these claims."""
    growing = sorted((one for one in claims if one.trials < cap), key=lambda one: one.trials)
    return {table: min(2 * one.trials, cap) for one in growing for table in one.tables}


def settle(runs: dict[str, Run], runner: Runner, cap: int) -> list[OpenClaim]:
    """Add trials to the runs, which are keyed by their tables, until no claim is open or the cap is
    reached. A run in which a trial crashed stops. Returns the claims that are still open."""
    looks = [(run.job, looks_between(len(run.outcomes), cap)) for run in runs.values()]
    while True:
        whole = {name: run.table for name, run in runs.items() if not run.crashed}
        waiting = [claim for job, count in looks for claim in _open_claims(job, whole, count)]
        if not (wanted := next_trials(waiting, cap)):
            return waiting
        for name, trials in wanted.items():
            run = runs[name]
            if more := range(len(run.outcomes) + 1, trials + 1):
                seconds = len(more) * sum(one.seconds for one in run.outcomes) / len(run.outcomes)
                claims = listed([claim.name for claim in waiting if name in claim.tables])
                runner.reporter.log(
                    f"{name}: on to {trials:,} trials for {claims}, in about "
                    f"{timedelta(seconds=round(seconds))} of CPU time unless they are stored"
                )
                runs[name] = runner.run(run.job, more, earlier=run)
