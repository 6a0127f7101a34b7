"""The search for a stationary fit: which candidates, in which order, and when to stop.

All that depends on the size of the graph is decided in `Search._plan`.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from jhgsr_cli.methods.auto.choice import is_same_graph, misfit_ratio
from jhgsr_cli.methods.auto.commutator import search as commutator
from jhgsr_cli.methods.auto.commutator.starts import FACTOR_STARTS, GAIN_STARTS, STARTS, WarmStart
from jhgsr_cli.methods.auto.observation_models import ObservationModels
from jhgsr_cli.methods.auto.polynomial import search as polynomial
from jhgsr_cli.methods.auto.precision.path import GlassoPath
from jhgsr_cli.methods.auto.shared.candidate import Candidate, Data, MatrixStack
from jhgsr_cli.methods.auto.shared.fits import Fit
from jhgsr_cli.methods.auto.shared.likelihood import Likelihood
from jhgsr_cli.support.arrays import TINY
from jhgsr_cli.support.pairs import edges_of
from jhgsr_cli.support.progress import report

_LEAST_NODES = 8  # to fit a number for each node as well; with fewer, any covariance would fit
_MOST_EXACT = 48  # nodes; beyond them the likely edges no longer fit into the active set
_SMALL_FILTERS, _NEAR = 10, 2.0  # attempts under one reading, while within this factor of the best
# What the best sparse precision matrix must leave unexplained, in nats for each node and sample, to
# pay for one attempt that fails. Filtered signals leave 0.06 to 1 unless their graph is very
# sparse, and measured data seldom 0.05.
_PRICE, _FILTERED = 0.015, 0.06
_INEXACT = 5.0  # times the misfit of sampling noise
_SCARCE = 2  # samples a node, up to which that says nothing
_LEAN, _LOCAL = 3.0, 10.0  # standard errors; the sum of a node's squared correlations
# Ratios (18) that end the search: for the commutator; for a fit that another confirms; for a filter
# that leaves only noise, as at 50 samples.
_OVERWHELMING, _CONFIRMED, _EXACT = 0.3, 0.6, 0.8


class _Step(NamedTuple):
    cost: int  # in attempts at a small filter
    fits: Callable[[], Iterator[Fit]]


def has_a_chance(path: GlassoPath) -> bool:
    """The cheap test: whether a sparse precision matrix leaves anything for a filter to explain."""
    return path.misfit.unexplained >= _PRICE


def may_be_factors(found: Candidate, path: GlassoPath) -> bool:
    """Cliques mimic common factors, which leave a sparse precision matrix less than filters do."""
    return found.fit.dense or _PRICE <= path.misfit.unexplained < _FILTERED


def are_factors(found: Candidate, given_hidden: GlassoPath) -> bool:
    """Hidden nodes can also take up what an exact sparse filter leaves, but spare it no edges."""
    run = found.fit.run
    stands = run.leaves_noise and run.presence.sum() <= edges_of(1.0 * given_hidden.edges).sum()
    return not (stands or has_a_chance(given_hidden))


def may_be_causes(found: Candidate) -> bool:
    """A fit that is far from exact can still beat a sparse precision matrix, which needs an edge
    between any two causes of one effect."""
    return found.ratio > _OVERWHELMING and found.fit.run.misfit > _INEXACT


def _may_be_filtered(path: GlassoPath) -> bool:
    """For samples too few for that test. A filter's correlations lean to the positive side, and
    are local, which those under common factors are not."""
    correlations, size = edges_of(path.correlations), path.correlations.shape[1]
    lean = (correlations**3).sum() / np.sqrt((correlations**6).sum() + TINY)
    reach = size * ((correlations**2).mean(axis=1) - 1 / path.samples).mean()
    return bool(path.samples.min() <= _SCARCE * size and lean > _LEAN and reach < _LOCAL)


def _decisive(best: Candidate) -> bool:
    """A filter must leave only noise, or it is slightly wrong or of too low an order. The
    commutator can get down to noise by overfitting, and must win by far."""
    run = best.fit.run
    alone = _EXACT * run.leaves_noise if run.is_filter else _OVERWHELMING
    return best.ratio < max(alone, _CONFIRMED * best.reached_twice) and not best.fit.dense


@dataclass
class Search:
    """`model_hidden` and `weigh_noise` are the switches of the ablation."""

    data: Data
    path: GlassoPath
    model_hidden: bool = True
    weigh_noise: bool = True

    def __post_init__(self) -> None:
        self._models = ObservationModels(self.data, self.weigh_noise)
        self._plain: Fit | None = None  # the commutator's fit of the data as given
        self._tried: list[tuple[int, Candidate]] = []  # with the number of their step

    def _filter(self, attempt: Callable[..., Fit], *arguments: object) -> Iterator[Fit]:
        report("stationary, a filter")
        with suppress(np.linalg.LinAlgError, ArithmeticError):  # one that diverges is one fewer
            with np.errstate(over="raise", invalid="raise"):
                fit = attempt(*arguments)
            yield fit

    def _commuting(self, found: Fit | None, as_filter: bool) -> Iterator[Fit]:
        """With its hidden nodes, and then the filter that starts from it."""
        if found:
            yield (found := commutator.with_hidden_nodes(found) if self.model_hidden else found)
            if as_filter:
                yield from self._filter(polynomial.polished, found.run)

    def _as_given(self, engine: commutator.Engine, as_filter: bool = False) -> Iterator[Fit]:
        self._plain = commutator.best_start(engine, ((s, self._models.as_given) for s in STARTS))
        return self._commuting(self._plain, as_filter)

    def _rescaled(self) -> Iterator[Fit]:
        attempts = ((start, self._models.rescaled(units)) for start, units in GAIN_STARTS)
        return self._commuting(commutator.best_start(commutator.exact, attempts), as_filter=True)

    def _less_a_factor(self) -> Iterator[Fit]:
        """A factor adds false edges and leaves the true ones, so the plain fit is a good start."""
        warm = [WarmStart(self._plain.run)] if self._plain else []
        attempts = ((s, self._models.less_a_small_factor()) for s in (*warm, *FACTOR_STARTS))
        return self._commuting(commutator.best_start(commutator.exact, attempts), as_filter=True)

    def _small_plan(self) -> Iterator[_Step]:
        models = self._models
        likelier = models.rescaled if self.data.correlations.ranked else models.unchanged

        def annealed(model: Callable[[int], Likelihood], number: int) -> _Step:
            return _Step(1, partial(self._filter, polynomial.small, model(number), number))

        yield annealed(likelier, 0)
        yield _Step(2, partial(self._as_given, commutator.exact, as_filter=True))
        yield annealed(likelier, 2)
        yield annealed(models.rescaled, 1)
        yield annealed(models.less_a_factor, 0)
        yield _Step(2, self._rescaled)
        yield _Step(2, self._less_a_factor)
        for number in range(3, _SMALL_FILTERS):
            for model in dict.fromkeys([likelier, models.rescaled, models.less_a_factor]):
                if self._is_in_the_running(model(number)):
                    yield annealed(model, number)

    def _is_in_the_running(self, likelihood: Likelihood) -> bool:
        """Whether the best fit under this reading comes near the best of all."""
        steps = self._read_from(likelihood).steps
        own = min((one.ratio for _, one in self._tried if one.fitted_to.steps == steps), default=0)
        return all(own < _NEAR * one.ratio for _, one in self._tried)

    def _plan(self, filters: bool) -> list[_Step] | Iterator[_Step]:
        size, given = self.data.covariances.matrices.shape[1], self._models.as_given
        if size <= _MOST_EXACT:
            if filters and size >= _LEAST_NODES:
                return self._small_plan()
            return [_Step(1, partial(self._as_given, commutator.exact))]
        attempts = range(len(polynomial.LARGE_ATTEMPTS) * filters)
        steps = [_Step(4, partial(self._filter, polynomial.large, given, n)) for n in attempts]
        return [*steps[:1], _Step(4, partial(self._as_given, commutator.approximate)), *steps[1:]]

    def _read_from(self, likelihood: Likelihood) -> MatrixStack:
        if likelihood.free_gains:
            return self.data.correlations.after("fitted each node's unit")
        given = self.data.covariances
        return given if likelihood.loadings is None else given.after("removed a common factor")

    def _run(self, budget: float, filters: bool) -> Candidate | None:
        """Until a fit is decisive, or the steps after which none beats the precision model have
        used up the budget."""
        tried, best = self._tried, None
        for number, step in enumerate(self._plan(filters and self.model_hidden)):
            if budget < 1:
                break
            for fit in step.fits():
                data = self._read_from(fit.run.likelihood)
                tried.append((number, Candidate(fit, data, misfit_ratio(fit.run, data, self.path))))
                best = min((one for _, one in tried), key=lambda one: one.ratio)
                agreeing = {n for n, other in tried if best.fit.agrees_with(other.fit)}
                best = best._replace(reached_twice=len(agreeing) > 1)
                if _decisive(best):
                    return best
            budget -= step.cost * (best is None or best.ratio >= 1)
        return best

    def best(self, forced: bool) -> Candidate | None:
        """None if the cheap test leaves it no chance, or if every attempt diverged."""
        path = self.path
        if forced or has_a_chance(path):
            return self._run(np.inf if forced else path.misfit.unexplained / _PRICE, filters=True)
        if _may_be_filtered(path):
            return self._run(1, filters=True)
        # A precision matrix with equal edges commutes with its graph, so both models may hold.
        found = self._run(
            path.has_equal_weights and not self.data.correlations.ranked, filters=False
        )
        return found if found and is_same_graph(found.fit.run, path) else None
