"""The order of the fits.

In each round, every model whose score is near the best one's makes its next fit, and must be the
nearer the more starts it has had. The search ends when none is near, or when two starts of one
model have found the best graphs and those leave only noise.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from jhgsr_cli.methods.auto.filters.fit import Fit, Run
from jhgsr_cli.methods.auto.shared.score import Score

# A filter whose starts have all failed trails the precision model's dense graphs by up to this
# share, and a later start often succeeds.
_NEAR = 0.4


class Candidate(NamedTuple):
    """A fit of any model."""

    score: Score
    fit: Fit[Run] | None  # None for the precision model, whose fits are `ConditionalFits`

    def confirms(self, other: "Candidate") -> bool:
        """Tell whether this is another fit, which has the same graphs."""
        return bool(
            self is not other and self.fit and other.fit and other.fit.agrees_with(self.fit)
        )


@dataclass
class Model:
    """A way to explain the data. Its `fits` may begin with a guess, which is never reported."""

    fits: Iterator[Candidate]
    waits: int = 0  # the turns that it lets pass after its first fit, if the next one is slow
    follows: Sequence["Model"] = ()  # it goes on while one of these does, whatever its own score
    excess: float = np.inf  # the least of its fits
    found: dict[str | None, Candidate] = field(default_factory=dict)  # the latest from each start
    is_spent: bool = False

    def advance(self) -> None:
        if self.found and self.waits:
            self.waits -= 1
        elif one := next(self.fits, None):
            self.excess = min(self.excess, one.score.excess)
            if not (one.fit and one.fit.is_guess):
                self.found[one.fit.start if one.fit else None] = one
        else:
            self.is_spent = True

    def is_due(self, found: Sequence[Candidate], lead: float) -> bool:
        """Apply (3). A model is also done once two of its starts have found the best graphs."""
        starts = len(self.found.keys() - {None})
        if self.is_spent:
            return False
        if self.excess > lead * (1 + min(1, lead) * max(1 / (starts + 1), _NEAR)):
            return any(one.is_due(found, lead) for one in self.follows)
        return not self.has_found_twice(found)

    def has_found_twice(self, found: Sequence[Candidate]) -> bool:
        """Tell whether two of this model's starts have the graphs of the best fit."""
        return sum(one is found[0] or one.confirms(found[0]) for one in self.found.values()) > 1


def search(models: Sequence[Model], earlier: Sequence[Candidate] = ()) -> list[Candidate]:
    """Return the fits of these models and any `earlier` ones, the best first. There are none if all
    diverged."""

    def ranked() -> list[Candidate]:
        own = (one for model in models for one in model.found.values())
        return sorted([*earlier, *own], key=lambda one: one.score.nats)

    for model in models:
        model.advance()
    while True:
        has_moved = False
        for model in sorted(models, key=lambda one: one.excess):
            paces = [one.excess for one in models if one.found or not one.is_spent]
            lead = min([np.inf, *paces, *(one.score.excess for one in earlier)])
            if model.is_due(ranked(), lead):
                model.advance()
                has_moved = True
        found = ranked()
        is_confirmed = any(one.has_found_twice(found) for one in models)
        if not has_moved or (is_confirmed and found[0].score.is_noise):
            return found
