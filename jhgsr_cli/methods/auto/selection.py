"""The choice of a model: refine the models whose score is within reach of the best, and keep the
best fit."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from jhgsr_cli.methods.auto.shared.candidate import Candidate, Model
from jhgsr_cli.methods.auto.shared.score import Score

_EFFORT = 1.35  # the factor by which each refinement shortens a model's reach
_FAR_BEHIND = 2.0  # a ratio of misfits, for each unit of a model's reach


@dataclass(eq=False)
class _Entrant:
    model: Model
    score: Score  # of its first fit, and then of its `best` refinement
    refinements: Iterator[Candidate]
    best: Candidate | None = None
    effort: float = 1.0

    def is_within_reach(self, lead: Score) -> bool:
        """Test (18). The more the leading score exceeds that of pure noise, the more there is to
        gain, and the further behind a model may be. A first fit that leads is always refined."""
        behind = self.score.excess / lead.excess
        leads_unrefined = self.score is lead and not self.best
        return leads_unrefined or self.model.reach * lead.excess >= self.effort * behind**2

    def refine(self) -> Candidate | None:
        found = next(self.refinements, None)
        if found and not (self.best and self.score.nats <= found.score.nats):
            self.best, self.score = found, found.score
        self.effort *= _EFFORT
        return found


def _is_settled(found: list[Candidate], entrants: list[_Entrant]) -> bool:
    """Tell whether two fits found the best graphs, and all models with others are far behind."""
    if not any(found[0].agrees_with(other) for other in found[1:]):
        return False
    others = (one for one in entrants if not (one.best and found[0].agrees_with(one.best)))
    return all(one.score.ratio(found[0].score) > _FAR_BEHIND * one.model.reach for one in others)


def select(models: Iterable[Model]) -> list[Candidate]:
    """Return the refined fits of these models, the best first. There are none if all diverged."""
    entrants = [_Entrant(m, score, m.refinements()) for m in models if (score := m.first_score())]
    found: list[Candidate] = []
    while entrants and not _is_settled(found, entrants):
        scores = [one.score for one in found[:1]] + [one.score for one in entrants]
        lead = min(scores, key=lambda score: score.nats)
        if not (near := [one for one in entrants if one.is_within_reach(lead)]):
            break
        entrant = min(near, key=lambda one: one.score.excess * one.effort * one.model.cost)
        if candidate := entrant.refine():
            found = sorted([*found, candidate], key=lambda one: one.score.nats)
        else:
            entrants.remove(entrant)
    return found
