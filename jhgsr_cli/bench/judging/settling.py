"""The rule of `--until-settled`: double a table's trials while a claim that reads it is open.

Looking again and again would raise the chance of a false verdict. So the looks that fit below the
cap share the error rate equally, and a claim stays open until its wider interval decides it.
"""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from jhgsr_cli.bench.judging.verdicts import INCONCLUSIVE, tables_read, verdict_on
from jhgsr_cli.bench.runs.job import Job
from jhgsr_cli.bench.runs.results import Results


class OpenClaim(NamedTuple):
    name: str
    trials: int  # that it was judged on
    tables: list[str]  # that it reads


def looks_between(first: int, cap: int) -> int:
    """Count the looks from the `first` number of trials to the cap, of which each doubles them."""
    return 1 + max(math.ceil(math.log2(cap / first)), 0)


def open_claims(job: Job, tables: Mapping[str, Results], looks: int) -> Iterable[OpenClaim]:
    experiment = job.experiment
    for claim in experiment.claims:
        found = verdict_on(experiment, claim, job.variant, tables, looks)
        if found.verdict == INCONCLUSIVE:
            read = tables_read(experiment, claim, job.variant)
            yield OpenClaim(
                found.claim + f" ({job.variant})" * bool(job.variant), found.trials, read
            )


def next_trials(claims: Iterable[OpenClaim], cap: int) -> dict[str, int]:
    """Return the trials that each table needs for the next look at these claims."""
    growing = sorted((one for one in claims if one.trials < cap), key=lambda one: one.trials)
    return {table: min(2 * one.trials, cap) for one in growing for table in one.tables}
