"""The order of the fits.

In each round, every model whose score is near the best one's makes its next fit, and must be the
nearer the more starts it has had. The search ends when none is near, or when two starts of one
model have found the best graphs and those leave only noise.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from jhgsr_cli.methods.auto.filters.refinement import Fit
from jhgsr_cli.methods.auto.shared.score import Score


class Candidate(NamedTuple):
    """A fit of any model."""

    score: Score
    fit: Fit | None  # None for the precision model, whose fits are `ConditionalFits`

    def confirms(self, other: "Candidate") -> bool:
        """Tell whether this is another fit, which has the same graphs."""
        return bool(
            self is not other and self.fit and other.fit and other.fit.agrees_with(self.fit)
        )


@dataclass
class Model:
    """A way to explain the data. The first of its `fits` is only a guess, and is never reported."""

    fits: Iterator[Candidate]
    follows: Sequence["Model"] = ()  # it goes on while one of these does, whatever its own score
    excess: float = np.inf  # the least of its fits; infinite before the first and after the last
    found: dict[str | None, Candidate] = field(default_factory=dict)  # the latest from each start

    def advance(self) -> None:
        if not (one := next(self.fits, None)):
            self.excess = np.inf
            return
        if self.excess < np.inf:
            self.found[one.fit.start if one.fit else None] = one
        self.excess = min(self.excess, one.score.excess)

    def is_due(self, found: Sequence[Candidate], lead: float) -> bool:
        """Apply (3). A model is also done once two of its starts have found the best graphs."""
        if self.excess > lead * (1 + min(1, lead) / (len(self.found) + 1)):
            return self.excess < np.inf and any(one.is_due(found, lead) for one in self.follows)
        return not self.has_found_twice(found)

    def has_found_twice(self, found: Sequence[Candidate]) -> bool:
        """Tell whether two of this model's starts have the graphs of the best fit."""
        return sum(one is found[0] or one.confirms(found[0]) for one in self.found.values()) > 1


def search(models: Sequence[Model], earlier: Sequence[Candidate] = ()) -> list[Candidate]:
    """Return the fits of these models and any `earlier` ones, the best first. There are none if all
    diverged."""
    found, is_over = list(earlier), False
    for model in models:
        model.advance()
    while not is_over:
        is_over = True
        for model in sorted(models, key=lambda one: one.excess):
            lead = min([one.excess for one in models] + [one.score.excess for one in found])
            if lead < np.inf and model.is_due(found, lead):
                model.advance()
                own = (one for model in models for one in model.found.values())
                found, is_over = sorted([*earlier, *own], key=lambda one: one.score.nats), False
        is_over |= any(one.has_found_twice(found) for one in models) and found[0].score.is_noise
    return found
