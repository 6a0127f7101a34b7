"""What every way of fitting a filter returns."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from jhgsr_cli.methods.auto.filters.likelihood import Likelihood
from jhgsr_cli.methods.auto.filters.prior import MOST_DENSITY, Cavity, Posterior
from jhgsr_cli.methods.auto.filters.shifts import Shift
from jhgsr_cli.methods.auto.shared.data import MOST_SMALL
from jhgsr_cli.methods.auto.shared.score import GUARD, Score
from jhgsr_cli.methods.links import LIKELY
from jhgsr_cli.support.arrays import Bools, Floats, transposed
from jhgsr_cli.support.pairs import graphs_of, pair_count

_EVEN, _UNEVEN = 0.03, 0.1  # about the spread of equal weights, and the least of a square's
_IN_A_SQUARE = 0.8  # the least share of its edges that are in triangles
_AGREEMENT = 0.03  # the squared relative distance within which two fits have the same graphs


def relative_change(new: Floats, old: Floats) -> float:
    """Return ‖new − old‖² / ‖old‖², kept finite even if the old graph is empty."""
    return float(((new - old) ** 2).sum() / ((old**2).sum() + GUARD))


def in_triangles(graphs: Bools) -> float:
    """Return the share of the edges that are in a triangle, as all of a graph's square are."""
    return np.count_nonzero((1.0 * graphs @ graphs)[graphs]) / max(int(graphs.sum()), 1)


def groups_around_edges(linked: Bools) -> Bools:
    """Mark the ends of each edge and their common neighbours, in one row for each different group.
    The neighbours of a hidden node are such a group if they seem to be linked to each other."""
    closed = linked | np.eye(len(linked), dtype=bool)
    return np.asarray(np.unique(closed[np.argwhere(np.tril(linked))].all(axis=1), axis=0))


class Run(ABC):
    """K graphs and their filters. Any hidden nodes come last."""

    likelihood: Likelihood
    shift: Shift
    cavity: Cavity
    posterior: Posterior
    dispersion: Floats  # φ: the residual's variance over that of sampling
    covariances: Floats  # of all nodes, under the filters
    steps: int  # none for a first guess
    change: float  # the `relative_change` of the graphs in the last step
    description: str  # of the filter, for the summary of a fit
    shows_hidden: bool  # whether a hidden node would leave a misfit, and not only bend weights
    tests_edges = False  # whether each edge has passed a test of its own

    @property
    @abstractmethod
    def graphs(self) -> Floats:
        """The expected graphs, with a typical weight of about 1."""

    @property
    def observed(self) -> int:
        return self.likelihood.size

    @property
    def pays_variances(self) -> bool:
        """Whether the gains cost only as much as the nodes' variances do under the precision model.
        Those of a polynomial cost in full, since its search could otherwise mimic that model."""
        return self.likelihood.free_gains and not self.shows_hidden

    @property
    def weights(self) -> Floats:
        """The posterior mean of each pair of observed nodes."""
        return self.posterior.mean[:, : pair_count(self.observed)]

    @property
    def presence(self) -> Floats:
        """The posterior probability of an edge, for each pair of observed nodes."""
        return self.posterior.presence[:, : pair_count(self.observed)]

    @property
    def completed(self) -> Floats:
        """The expected covariances of all nodes, given those of the observed ones."""
        likelihood, models, size = self.likelihood, self.covariances, self.observed
        seen = models[:, :size, :size]
        slopes = np.linalg.solve(seen + likelihood.added + likelihood.ridge, models[:, :size])
        return np.asarray(models + transposed(slopes) @ (likelihood.covariances - seen) @ slopes)


AnyRun = TypeVar("AnyRun", bound=Run, covariant=True)


class Fit(NamedTuple, Generic[AnyRun]):
    """A run, as first guessed or as refined, with its score."""

    start: str
    run: AnyRun
    score: Score
    twins: Sequence[tuple[float, Floats]] = ()  # each with the nats by which it scores worse
    is_final: bool = True  # else it is still to be polished

    @property
    def is_guess(self) -> bool:
        return not self.run.steps

    @property
    def is_large(self) -> bool:
        return self.run.observed > MOST_SMALL

    @property
    def spread(self) -> float:
        return self.run.posterior.prior.spread

    @property
    def has_even_weights(self) -> bool:
        return self.spread < _EVEN

    @property
    def is_plain(self) -> bool:
        """Whether the fit has little more than its edges with which to match the data."""
        return self.has_even_weights and not self.run.likelihood.node_parameters

    @property
    def is_dense(self) -> bool:
        """Whether the fit links over half of all pairs, or more than the prior expects while it
        leaves a misfit or needs gains or a factor. Such graphs can mimic much else. Two edges at
        each node do not count, since any connected graph has those."""
        is_simple = self.score.misfits.mean() < 2 and not self.run.likelihood.node_parameters
        most = MOST_DENSITY * (2 if is_simple else 1) + 2 / self.run.observed
        return bool(self.run.posterior.presence.mean() > most)

    @property
    def may_be_square(self) -> bool:
        """Whether the fit may stand for a polynomial in a sparser graph that the search missed.
        With uneven weights and a number for each node, that graph's square fits as well."""
        is_free = self.run.likelihood.node_parameters and self.spread > _UNEVEN
        return bool(is_free and in_triangles(graphs_of(self.run.presence) >= LIKELY) > _IN_A_SQUARE)

    @property
    def needs_no_second_start(self) -> bool:
        """Whether the fit is plain, leaves only noise, and is too large to repeat cheaply."""
        return self.is_final and self.is_large and self.is_plain and self.score.is_noise

    def agrees_with(self, other: "Fit[Run]") -> bool:
        """Tell whether two finished fits have the same graphs."""
        distance = relative_change(other.run.weights, self.run.weights)
        return self.is_final and other.is_final and distance < _AGREEMENT


def best_of(fits: Iterable[Fit[AnyRun]]) -> Fit[AnyRun]:
    return min(fits, key=lambda one: one.score.nats)
