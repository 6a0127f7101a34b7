"""What earlier releases stored in `TABLE.settled.json`.

Their `--until-settled` computed further trials for single comparisons, and kept only the results of
its tests, which it called looks. No table holds those trials, so no verdict rests on them.
"""

from dataclasses import dataclass
from pathlib import Path

from jhgsr_cli.bench.judging.verdicts import with_interval
from jhgsr_cli.bench.runs.results import SETTLED, read_json
from jhgsr_cli.support.errors import InputError

_FORMAT, _WHAT = 1, "a record of further trials"
EXPLANATION = (
    "An earlier release stored these effects. They come from further trials that are in no table, "
    "and from its own wording of the claims and its own intervals. They count for no verdict."
)


@dataclass(frozen=True)
class Look:
    file: str
    claim: str  # its key in that release
    comparison: int  # its place among the claim's comparisons in that release, from 0
    trials: int
    mean: float
    interval: tuple[float, float]

    @property
    def text(self) -> str:
        return (
            f"{self.file}, {self.claim}, comparison {self.comparison + 1}: "
            f"{with_interval(self.mean, *self.interval)} in {self.trials:,} trials"
        )


def earlier_looks(folder: Path) -> list[Look]:
    found = []
    for path in sorted(folder.glob(f"[!.]*{SETTLED}")):
        content = read_json(path, _WHAT, _FORMAT)
        try:
            for claim, entry in content["claims"].items():
                for one in entry["looks"]:
                    low, high = map(float, one["interval"])
                    numbers = int(one["comparison"]), int(one["trials"]), float(one["mean"])
                    found.append(Look(path.name, claim, *numbers, (low, high)))
        except (LookupError, TypeError, ValueError, AttributeError):
            raise InputError(f"{path}: not {_WHAT}; no verdict needs it, so move it away") from None
    return found
