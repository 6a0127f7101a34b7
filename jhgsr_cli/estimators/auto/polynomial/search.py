"""Anneal, propagate and settle the hidden nodes, again and again until only noise is left."""

from collections.abc import Iterable, Iterator

import numpy as np

from jhgsr_cli.estimators.auto.polynomial.settling import settled
from jhgsr_cli.estimators.auto.polynomial.starts import Attempt
from jhgsr_cli.estimators.auto.stationary.score import Score, is_dense
from jhgsr_cli.estimators.auto.stationary.search import Found, Refined, agree
from jhgsr_cli.progress import report


def _refined(attempt: Attempt) -> Refined:
    run, length = settled(*attempt.start())
    return Refined(str(attempt), run, Score(length, is_dense(run)))


def improving(attempts: Iterable[Attempt]) -> Iterator[Found]:
    """The best so far, after each attempt that does not diverge. It is confirmed if it leaves only
    noise, or if another agrees with it."""
    tried: list[Refined] = []
    for attempt in attempts:
        report(f"stationary, {attempt}")
        try:
            with np.errstate(over="raise", invalid="raise"):
                tried.append(_refined(attempt))
        except (np.linalg.LinAlgError, ArithmeticError):
            continue
        best = min(tried, key=lambda one: one.score.length)
        confirmed = best.run.leaves_noise or sum(agree(best, other) for other in tried) > 1
        yield Found(best, confirmed, sum(one.run.steps for one in tried))
