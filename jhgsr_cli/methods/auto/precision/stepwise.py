"""Fitting a `FactorModel` by Fisher scoring, and selecting its support stepwise."""

from dataclasses import replace

import numpy as np

from jhgsr_cli.methods.auto.precision.criterion import is_out_of_reach
from jhgsr_cli.methods.auto.precision.factor_model import FactorModel, Quadratic
from jhgsr_cli.methods.auto.precision.loading_prior import LoadingPrior
from jhgsr_cli.solvers.information import inverted, solved
from jhgsr_cli.support.arrays import Bools, diagonals

_MOST_STEPS, _MOST_HALVINGS, _MOST_ROUNDS = 12, 8, 12
_SETTLED = 0.3  # nats
_CLOSE_ENOUGH = 0.02  # of the nats by which a model misses its target


def fitted(model: FactorModel, target: float = np.inf) -> FactorModel:
    """Fit a model's values, and keep its support. They need be less exact the further the model's
    `penalised` length is above `target`."""
    i, j = model.unknowns
    for _ in range(_MOST_STEPS):
        at, step, before = Quadratic(model), np.zeros_like(model.values), model
        newton = solved(at.information(i, j), at.gradient(i, j))
        step[:, i, j] = step[:, j, i] = newton
        for halvings in range(_MOST_HALVINGS):
            moved = replace(model, values=model.values + step / 2**halvings)
            if moved.penalised < model.penalised:
                model = moved
                break
        if not before.penalised - model.penalised > max(
            _SETTLED, _CLOSE_ENOUGH * (model.penalised - target)
        ):
            break
    return model


def _selected(model: FactorModel, entering: int) -> tuple[Bools, LoadingPrior | None]:
    """Free the most promising unknowns, and then drop the least useful one by one, all in the
    quadratic approximation."""
    soft = model.prior[1] > 0
    at, others = Quadratic(model), np.array(np.nonzero(np.triu(~model.linked, 1) & ~soft))
    gains = at.gains(*others)
    for pair in np.argsort(np.linalg.norm(model.loadings, axis=0), axis=0)[-2:].T:
        gains[np.isin(others, pair).all(axis=0)] = np.inf  # two large loadings may hide an edge
    promising = others[:, np.argsort(-gains, kind="stable")[:entering]]
    i, j = np.hstack([model.unknowns, promising])
    covariance = inverted(at.information(i, j))
    values = model.values[:, i, j] + (covariance @ at.gradient(i, j)[..., None])[..., 0]
    variances, kept = diagonals(covariance).copy(), (i != j) & ~soft[i, j]
    swept = np.empty_like(covariance)  # the factors of what the dropped ones took from it
    for dropped in range(kept.sum()):
        places = np.flatnonzero(kept)
        losses = (values[:, places] ** 2 / variances[:, places]).sum(axis=0) / 2
        if not losses.min() < model.sample.cost:
            break
        n, earlier = places[losses.argmin()], swept[:, :dropped]
        deviations = np.sqrt(np.abs(variances[:, n, None]))
        row = (covariance[:, n] - (earlier[:, None, :, n] @ earlier)[:, 0]) / deviations
        values -= row * values[:, n, None] / deviations
        variances -= row**2
        swept[:, dropped], kept[n] = row, False
    linked = np.zeros_like(model.linked)
    linked[i[kept], j[kept]], loading_prior = True, model.loading_prior
    if loading_prior and (own := soft[i, j]).any():
        posterior = values[:, own], variances[:, own]
        linked[soft], loading_prior = loading_prior.relinked(
            *posterior, model.linked[soft], model.sample.place
        )
    return linked | linked.T, loading_prior


def select_stepwise(model: FactorModel, target: float = np.inf) -> FactorModel:
    """Change the support while the description shrinks and the graph is sparse. After a failure,
    fewer unknowns enter at a time.

    A caller that only needs a model shorter than `target` is spared the rounds that cannot get
    there.
    """
    goal = target - (model.length - model.penalised) if target < np.inf else target
    model, entering = fitted(model, goal), model.size
    for _ in range(_MOST_ROUNDS):
        if not model.is_sparse:
            break
        linked, loading_prior = _selected(model, entering)
        if np.array_equal(linked, model.linked) and loading_prior == model.loading_prior:
            break
        changed = fitted(replace(model, loading_prior=loading_prior).on(linked), goal)
        if changed.length < model.length - _SETTLED:
            before, model = model, changed
            if is_out_of_reach(target, before.length, model.length):
                break
        elif not (entering := entering // 8):
            break
    return model
