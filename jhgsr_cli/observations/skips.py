"""A value next to a scale of answers that means "skipped", such as 0 on a scale from 1 to 5.

Who gives the true lowest answer to one item is low on the items like it. Who skips it is not.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri, xlogy

from jhgsr_cli.support.arrays import Bools, Floats, Ints

_WIDEST_SCALE, _LEAST_LEVELS, _LEAST_ITEMS = 12, 4, 3  # of a questionnaire
_MOST_TESTED = 200  # items, since the time grows as their square
_ITEMS_TO_TEST = 6  # with fewer, real personality items pass for skipped one time in twenty
_LEAST_CELLS, _MOST_SHARE = 3, 0.25  # that hold the value
_SURE_Z = 3.5
_CLOSE = 1.0  # deviations, between the chances of the value with and without it on another item


def _centred(values: Floats, cells: Bools) -> Floats:
    """Centre each column on the marked cells, and set the other cells to 0."""
    values = np.where(cells, values, 0)
    return np.asarray((values - values.sum(axis=0) / np.maximum(cells.sum(axis=0), 1)) * cells)


class _Answers:
    """A questionnaire's answers, of which the lowest value may mean "skipped". `_scores` are the
    other answers, standardised."""

    def __init__(self, answers: Floats, lowest: float, second: float) -> None:
        self._doubtful, self._second = 1.0 * (answers == lowest), 1.0 * (answers == second)
        self._given, self._higher = answers > lowest, answers > second
        scores = _centred(answers, self._given)
        variances = (scores**2).sum(axis=0) / np.maximum(self._given.sum(axis=0), 1)
        self._scores = scores / np.sqrt(np.where(variances, variances, 1))
        self._others = 1 - np.eye(answers.shape[1])

    def are_skips(self) -> bool:
        odd = self._are_out_of_order() or self._come_together_alone()
        return odd and not self._are_of_extremists()

    def _are_of_extremists(self) -> bool:
        """Tell whether the value comes from people who favour both ends of a scale. Their other
        answers are not low either."""
        cells = self._doubtful.sum(axis=1, keepdims=True) * self._given
        error = np.sqrt(2 * (cells**2).sum())
        return bool((cells * (self._scores**2 - 1)).sum() > _SURE_Z / 2 * error)

    def _are_out_of_order(self) -> bool:
        """Tell whether, on the most similar item, those who give the value are nearer the average
        than those who give the second lowest."""
        # Partners are chosen on the higher answers alone, so that the choice cannot bias the test.
        likeness = _centred(self._scores, self._higher).T @ self._scores * self._others
        partners = np.abs(likeness).argmax(axis=1)
        signs = np.sign(likeness[np.arange(len(partners)), partners])
        scores, given = self._scores[:, partners] * signs, self._given[:, partners] & (signs != 0)
        levels = np.stack([self._doubtful, self._second])
        counts = (levels * given).sum(axis=1)
        weights = counts.prod(axis=0) / np.maximum(counts.sum(axis=0), 1)
        lowest, second = (levels * scores).sum(axis=1) / np.maximum(counts, 1) @ weights
        return bool(lowest - second > _SURE_Z * np.sqrt(weights.sum()) and lowest > second / 2)

    def _come_together_alone(self) -> bool:
        """Tell whether the value comes on several items at once, although those people's other
        answers are not low."""
        doubtful, counts = self._doubtful, self._doubtful.sum(axis=0)
        both, chance = doubtful.T @ doubtful, np.outer(counts, counts) / len(doubtful)
        deviance = 2 * (xlogy(both, both) - xlogy(both, chance) - both + chance)
        pairs = (both > chance) * (deviance > _SURE_Z**2) * self._others
        cells = doubtful @ pairs * self._given
        if not cells.any():
            return False
        together, apart = ((pairs * own).sum() / (counts @ pairs).sum() for own in (both, chance))
        shift, mean = ndtri(together) - ndtri(apart), (cells * self._scores).sum() / cells.sum()
        error = np.sqrt((cells**2).sum()) / cells.sum()
        # A true lowest answer would lower the others by a good part of that shift.
        return bool(shift > _CLOSE and mean > max(-_CLOSE / 3, _SURE_Z * error - shift / 2))


def skip_codes(rows: Floats) -> Iterator[tuple[float, Ints]]:
    """Yield each value that seems to mean "skipped", with the columns that hold it."""
    narrow = (
        np.fmax.reduce(rows, initial=-np.inf)
        <= np.fmin.reduce(rows, initial=np.inf) + _WIDEST_SCALE
    )
    places = np.flatnonzero(narrow & ~(rows % 1 > 0).any(axis=0))
    for sign in (1, -1):
        answers = sign * rows[:, places]
        levels = np.unique(answers[~np.isnan(answers)])
        if len(places) < _LEAST_ITEMS or len(levels) < _LEAST_LEVELS:
            return
        holding = answers == levels[0]
        if not _LEAST_CELLS <= holding.sum() < _MOST_SHARE * holding.size:
            continue
        apart = sign == 1 and levels[0] < 0 and levels[1] == 1  # from a scale that has no 0
        tested = _Answers(answers[:, :_MOST_TESTED], *levels[:2])
        if apart or (len(places) >= _ITEMS_TO_TEST and tested.are_skips()):
            yield sign * float(levels[0]), places[holding.any(axis=0)]
