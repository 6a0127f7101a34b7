"""Other defensible ways to run an experiment, each of which changes one choice."""

from collections.abc import Mapping
from dataclasses import dataclass

TRIALS = 50  # so that all variants run in about twenty minutes on two cores


@dataclass(frozen=True)
class Variant:
    name: str
    choice: str  # what a verdict depends on, if this variant changes it
    changes: Mapping[str, object]  # as `--set` takes them
    trials: int = TRIALS

    @property
    def settings(self) -> dict[str, str]:
        return {key: str(value) for key, value in self.changes.items()}


RANDOM_HIDDEN = Variant("hide-random", "which nodes are hidden", {"hide": "random"})
UNIT_NORM = Variant("unit-norm", "the normalisation", {"normalise": "norm"})


def equal_tuning(weights: Mapping[str, object]) -> Variant:
    """Every method with the weights that the same search finds for it."""
    return Variant("equal-tuning", "how methods are tuned", weights)
