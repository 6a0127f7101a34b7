"""Other defensible ways to run an experiment, each of which changes one choice."""

from collections.abc import Mapping
from dataclasses import dataclass

TRIALS = 50  # half of the paper's; `--until-settled` adds more where a verdict needs them


@dataclass(frozen=True)
class Variant:
    name: str
    title: str  # what it changes, as a few words that follow "with"
    changes: Mapping[str, object]  # as `--set` takes them
    trials: int = TRIALS
    in_all: bool = True  # else it tests no choice of its own, and runs only when it is named

    @property
    def settings(self) -> dict[str, str]:
        return {key: str(value) for key, value in self.changes.items()}


RANDOM_HIDDEN = Variant("hide-random", "random hidden nodes", {"hide": "random"})
UNIT_NORM = Variant("unit-norm", "graphs scaled to norm 1", {"normalise": "norm"})
DISTINCT_MOVES = Variant(
    "distinct-moves",
    "stricter rewiring",
    {"moves": "distinct", "connected": "all", "degree-ties": "random"},
)


def equal_tuning(weights: Mapping[str, object]) -> Variant:
    """Make the variant in which every method has the weights that the same search finds for it."""
    return Variant("equal-tuning", "all methods tuned alike", weights)


def former_default(*replaced: Variant) -> Variant:
    """Make the variant that was the default in revision 1 of the protocol, which made all of these
    choices at once."""
    changes = {
        key: value for one in (DISTINCT_MOVES, *replaced) for key, value in one.changes.items()
    }
    return Variant("former-default", "the defaults of early releases", changes, 100, in_all=False)
