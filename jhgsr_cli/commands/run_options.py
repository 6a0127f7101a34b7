"""The options of the commands that run experiments, and which of them go together."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jhgsr_cli.bench.protocol.contenders import Contender
from jhgsr_cli.bench.protocol.experiment import Experiment
from jhgsr_cli.bench.protocol.settings import reject_unknown
from jhgsr_cli.commands.adding import contenders_of, keys_of
from jhgsr_cli.support.errors import InputError


@dataclass(frozen=True)
class RunOptions:
    trials: int | None
    seed: int
    out: Path
    changes: dict[str, str]
    added: tuple[Contender, ...] = ()
    solver: str = "fast"
    variants: tuple[str, ...] = ()
    jobs: int | None = None
    scheduler: str | None = None
    shard: tuple[int, int] | None = None
    fresh: bool = False
    data: Path | None = None
    until_settled: bool = False
    max_trials: int | None = None

    @classmethod
    def of(
        cls, add: tuple[str, ...], with_auto: bool, timeout: float | None, **given: Any
    ) -> "RunOptions":
        """Take the options of a command, and load the methods that they add."""
        texts = (*add, *["auto"] * with_auto)
        if timeout and not texts:
            raise InputError("--timeout limits the methods of --add, and none is given")
        return cls(added=contenders_of(texts, given["changes"], timeout), **given)


def check_workers(jobs: int | None, scheduler: str | None) -> None:
    if jobs and scheduler:
        raise InputError("--jobs counts local workers, so it does not go with --scheduler")


def check_options(experiments: Sequence[Experiment], options: RunOptions) -> None:
    check_workers(options.jobs, options.scheduler)
    if options.until_settled and options.shard:
        raise InputError("--until-settled looks at all trials, so it does not go with --shard")
    if options.until_settled and not any(experiment.claims for experiment in experiments):
        raise InputError("--until-settled: this experiment has no claim of the paper to settle")
    if options.max_trials and not options.until_settled:
        raise InputError("--max-trials is the cap of --until-settled; a table's are --trials")
    reject_unknown(
        options.changes,
        *(experiment.settings for experiment in experiments),
        *map(keys_of, options.added),
    )
    known = dict.fromkeys(variant.name for e in experiments for variant in e.variants)
    for name in options.variants:
        if not known or name not in (*known, "all"):
            listed = f"the known ones are {', '.join(known)}, all" if known else "there are none"
            raise InputError(f"--variant: no variant {name!r} of this experiment; {listed}")
