"""The order of the fits.

The most promising model makes its next fit, and is the less promising the more fits it has made. A
model drops out once its score is not near the best one's. The search ends when all have, or when
two starts of one model have found the best graphs and those leave little more than noise.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from jhgsr_cli.methods.auto.filters.fit import Fit, Run
from jhgsr_cli.methods.auto.shared.score import Score

_TURN = 1.08  # the factor on a model's score, for its place in the queue, after each of its turns
# Even a failed search of the right filter does about as well as the precision model.
_BEHIND_PRECISION = 0.3
_LITTLE = 2.0  # a misfit that is little more than noise


class Candidate(NamedTuple):
    """A fit of any model."""

    score: Score
    fit: Fit[Run] | None  # None for the precision model, whose fits are `ConditionalFits`


@dataclass
class Model:
    """A way to explain the data. Its `fits` may begin with a guess, which is never reported."""

    fits: Iterator[Candidate]
    near: float = 1.0  # the share by which its fits may trail the best one
    near_guess: float = 1.0  # the same for its guess
    turns: int = 0  # that it has had. A slow model begins with some, so that the others go first
    follows: Sequence["Model"] = ()  # it goes on while one of these does, whatever its own score
    excess: float = np.inf  # the least of its fits
    found: dict[str | None, Candidate] = field(default_factory=dict)  # the latest from each start
    is_spent: bool = False

    def advance(self) -> None:
        self.turns += 1
        if one := next(self.fits, None):
            self.excess = min(self.excess, one.score.excess)
            if not (one.fit and one.fit.is_guess):
                self.found[one.fit.start if one.fit else None] = one
        else:
            self.is_spent = True

    def is_due(self, found: Sequence[Candidate], lead: float) -> bool:
        """Apply (3). A model is also done once two of its starts have found the best graphs."""
        if self.is_spent:
            return False
        near = min(self.near, _BEHIND_PRECISION) if found and not found[0].fit else self.near
        if self.excess > lead * (1 + min(1, lead) * (near if self.found else self.near_guess)):
            return any(one.is_due(found, lead) for one in self.follows)
        return not self.has_found_twice(found)

    def may_yet_beat(self, best: Candidate) -> bool:
        """Tell whether this model is worth a turn after a good filter was found twice. Another
        filter is if it has had none. The precision model is, since its hidden nodes can explain
        what a filter needs uneven weights for."""
        if None in self.found:
            return not (best.score.is_noise and best.fit and best.fit.is_plain)
        return not (self.found or best.score.is_noise)

    def has_found_twice(self, found: Sequence[Candidate]) -> bool:
        """Tell whether two of this model's starts have the graphs of the first fit `found`."""
        best, fits = found and found[0].fit, (one.fit for one in self.found.values() if one.fit)
        return bool(best and sum(one.agrees_with(best) for one in fits) > 1)


def _is_settled(models: Sequence[Model], found: Sequence[Candidate]) -> bool:
    """Tell whether the best fit is a good filter that the search has confirmed. One that may only
    mimic another is not, however often it is found."""
    if not (found and (best := found[0].fit)) or found[0].score.misfits.mean() >= _LITTLE:
        return False
    is_confirmed = best.needs_no_second_start or any(one.has_found_twice(found) for one in models)
    return is_confirmed and not (best.is_dense or best.may_be_square)


def search(models: Sequence[Model], earlier: Sequence[Candidate] = ()) -> list[Candidate]:
    """Return the fits of these models and any `earlier` ones, the best first. There are none if all
    diverged."""
    for model in models:
        model.advance()
    while True:
        own = (one for model in models for one in model.found.values())
        found = sorted([*earlier, *own], key=lambda one: one.score.nats)
        paces = [one.excess for one in models if one.found or not one.is_spent]
        lead = min([np.inf, *paces, *(one.score.excess for one in earlier)])
        due = [one for one in models if one.is_due(found, lead)]
        if _is_settled(models, found):
            due = [one for one in due if one.may_yet_beat(found[0])]
        if not due:
            return found
        min(due, key=lambda one: one.excess * _TURN**one.turns).advance()
