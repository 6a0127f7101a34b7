"""The covariances that a filter is fitted to, and three ways in which they may relate to it: as
they are given, through an unknown gain at each node, or with a common factor added."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jhgsr_cli.methods.auto.shared.data import MatrixStack
from jhgsr_cli.methods.auto.shared.score import Ridge, median_eigenvalues
from jhgsr_cli.support.arrays import Floats, outer

# A search can take another path if the last digit of its data changes, as it does with their unit.
_DECIMALS = 8
_ENOUGH = 10  # samples for each node
_FACTOR_SHARE = 0.75  # of the largest eigenvalue, in the first guess at a common factor


def _scaled(covariances: Floats) -> Floats:
    return np.asarray((covariances / median_eigenvalues(covariances)).round(_DECIMALS))


@dataclass(frozen=True)
class Likelihood:
    """Covariances at median eigenvalue 1, with the present guess at any gains or factor removed."""

    source: MatrixStack
    covariances: Floats
    free_gains: bool = False  # each node is measured in a unit of its own
    loadings: Floats | None = None  # (K, O): the nodes' parts in a common factor

    @classmethod
    def as_given(cls, data: MatrixStack) -> "Likelihood":
        return cls(data, _scaled(data.matrices))

    @classmethod
    def with_gains(cls, correlations: MatrixStack, power: float) -> "Likelihood":
        """Guess each node's standard deviation as a `power` of the sum of its squared correlations,
        halfway to its mean over the graphs. Equal deviations would be a poor guess, since a node
        with more edges varies more."""
        own = np.log((correlations.unrounded**2).sum(axis=1))
        guess = correlations.unrounded * outer(np.exp(power * (own + own.mean(axis=0)) / 2))
        return cls(correlations.after("fitted each node's unit"), _scaled(guess), free_gains=True)

    @classmethod
    def with_factor(cls, data: MatrixStack) -> "Likelihood":
        given = cls.as_given(data.after("removed a common factor"))
        values, vectors = given.eigenpairs
        return given.with_loadings(vectors[:, :, -1] * np.sqrt(_FACTOR_SHARE * values[:, -1:]))

    @property
    def samples(self) -> Floats:
        return self.source.samples

    @property
    def size(self) -> int:
        return int(self.covariances.shape[1])

    @property
    def node_parameters(self) -> int:
        """The number of each graph's gains or loadings."""
        return self.size * (self.free_gains or self.loadings is not None)

    @property
    def whole(self) -> Floats:
        """The covariances with the common factor put back."""
        return self.covariances + (0 if self.loadings is None else outer(self.loadings))

    @cached_property
    def pooled(self) -> "Likelihood":
        """The same, but a graph with few samples has borrowed more from the other graphs."""
        own, total = self.samples, self.samples.sum()
        borrowed = np.clip(_ENOUGH * self.size - own, 0, total - own)
        if not borrowed.any():
            return self
        shares = np.outer(borrowed / (total - own), own)
        np.fill_diagonal(shares, own)
        mixed = np.tensordot(shares / (own + borrowed)[:, None], self.covariances, 1)
        return replace(self, source=self.source._replace(samples=own + borrowed), covariances=mixed)

    @cached_property
    def eigenpairs(self) -> tuple[Floats, Floats]:
        return np.linalg.eigh(self.covariances)

    @cached_property
    def ridge(self) -> Floats:
        return Ridge.of(self.whole, self.samples).matrices

    @cached_property
    def added(self) -> Floats:
        """What the data hold beside the filter's covariance: any common factor, and the noise of
        rounding to an ordinal scale."""
        rounding = self.source.rounding * self.covariances * np.eye(self.size)
        return np.asarray(self.whole - self.covariances + rounding)

    def with_loadings(self, loadings: Floats) -> "Likelihood":
        return replace(self, covariances=self.whole - outer(loadings), loadings=loadings)

    def by_node(self, k: int, model: Floats) -> Floats | None:
        """Return the rows y for which node a's loading or log gain changes graph k's covariance
        `model` by e_a yᵀ + y e_aᵀ, or None if the nodes have neither."""
        if self.loadings is not None:
            return np.tile(self.loadings[k], (self.size, 1))
        return model if self.free_gains else None

    def moved(self, steps: Floats) -> "Likelihood":
        """Take (K, O) steps in the loadings or the log gains."""
        if self.loadings is not None:
            return self.with_loadings(self.loadings + steps)
        return replace(self, covariances=self.covariances / outer(np.exp(steps)))
