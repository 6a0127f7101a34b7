"""The options of the commands that run experiments, and which of them go together."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from jhgsr_cli.bench.protocol.experiment import Experiment
from jhgsr_cli.bench.protocol.settings import reject_unknown
from jhgsr_cli.support.errors import InputError


@dataclass(frozen=True)
class RunOptions:
    trials: int | None
    seed: int
    out: Path
    changes: dict[str, str]
    solver: str
    with_auto: bool
    variants: tuple[str, ...]
    jobs: int | None
    scheduler: str | None
    shard: tuple[int, int] | None
    fresh: bool
    data: Path | None
    until_settled: bool
    max_trials: int | None


def check_options(experiments: Sequence[Experiment], options: RunOptions) -> None:
    if options.jobs and options.scheduler:
        raise InputError("--jobs counts local workers, so it does not go with --scheduler")
    if options.until_settled and options.shard:
        raise InputError("--until-settled looks at all trials, so it does not go with --shard")
    if options.until_settled and not any(experiment.claims for experiment in experiments):
        raise InputError("--until-settled: this experiment has no claim of the paper to settle")
    if options.max_trials and not options.until_settled:
        raise InputError("--max-trials is the cap of --until-settled; a table's are --trials")
    reject_unknown(options.changes, *(experiment.settings for experiment in experiments))
    known = dict.fromkeys(variant.name for e in experiments for variant in e.variants)
    for name in options.variants:
        if not known or name not in (*known, "all"):
            listed = f"the known ones are {', '.join(known)}, all" if known else "there are none"
            raise InputError(f"--variant: no variant {name!r} of this experiment; {listed}")
