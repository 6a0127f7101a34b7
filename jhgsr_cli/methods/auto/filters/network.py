"""The likelihood of flows on one graph, and its maximum."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit

from jhgsr_cli.methods.auto.shared.score import GUARD, whitening_of
from jhgsr_cli.support.arrays import Floats, Ints, diagonals, from_eigenpairs, without_diagonal
from jhgsr_cli.support.pairs import gaps

_MOST_HALVINGS, _STAR_ROUNDS = 10, 10
_SETTLED = 0.2  # the nats that a step saves
_LEVEL_PRECISION = 0.5  # of the Gaussian prior on a node's level, and on a step in any unknown
_FAR = 3.0  # a ratio of the data's variance to the model's, from which Fisher scoring overshoots


@dataclass(frozen=True)
class Network:
    """The equations (28) of one graph, B x = inputs of variance 1, with the hidden nodes last.

    The mean of B and its transpose is `mean`, which the data measure well. How an edge's weight is
    shared between its two entries depends on the `levels` of its ends. Those hold the logarithms of
    the inputs' deviations and of the nodes' units, and are measured only roughly.
    """

    data: Floats  # the covariance of the observed nodes
    samples: float
    mean: Floats
    levels: Floats
    loadings: Floats  # (F, N): of the factors that the inputs share
    variances: Floats  # of the sensors' noise, and then of each hidden node's input

    @cached_property
    def _shares(self) -> Floats:
        return np.asarray(2 * expit(-gaps(self.levels)))

    @cached_property
    def system(self) -> Floats:
        return self.mean * self._shares

    @cached_property
    def _inverse(self) -> Floats:
        return np.linalg.inv(self.system)

    @cached_property
    def signal(self) -> Floats:
        """The covariance of all nodes, without the sensors' noise."""
        own = np.diag(np.r_[np.ones(len(self.data)), self.variances[1:]])
        return np.asarray(self._inverse @ (own + self.loadings.T @ self.loadings) @ self._inverse.T)

    @property
    def covariance(self) -> Floats:
        return np.asarray(self.signal + self.variances[0] * np.eye(len(self.mean)))

    @cached_property
    def _whitening(self) -> Floats:
        return whitening_of(self.covariance[: len(self.data), : len(self.data)])

    @cached_property
    def _whitened(self) -> Floats:
        return np.asarray(self._whitening @ self.data @ self._whitening.T)

    @cached_property
    def nats(self) -> float:
        """Minus the log posterior, up to a constant."""
        each = np.trace(self._whitened) / 2 - np.log(diagonals(self._whitening)).sum()
        return float(self.samples * each + _LEVEL_PRECISION * self.levels @ self.levels / 2)

    @cached_property
    def _edges(self) -> Ints:
        return np.argwhere(np.tril(self.mean, -1))

    def _places(self, further: int = 0) -> list[Ints]:
        """Number the unknowns: the edges' entries of `mean`, its observed diagonal, the levels, the
        loadings, the variances, and any `further` ones."""
        sizes = len(self._edges), len(self.data), len(self.levels), self.loadings.size
        ends = np.cumsum([*sizes, len(self.variances), further])
        return np.split(np.arange(ends[-1]), ends[:-1])

    def _terms(self, further: Ints, of_inputs: bool) -> Iterator[tuple[Any, ...]]:
        """Yield unknowns, coefficients c, and columns u and v of the basis. Each such unknown
        changes the whitened covariance by c (u vᵀ + v uᵀ), among other terms. The `further`
        unknowns are those pairs' entries of `mean`, or the covariances of their inputs."""
        edge, own, level, loading, variance, other = self._places(len(further))
        size, (factors, nodes) = len(self.data), self.loadings.shape
        # The columns belong to the nodes' inputs, their signals, the factors and the sensors.
        inputs, signals, of_factors, sensors = np.split(
            np.arange(2 * nodes + factors + size), [nodes, 2 * nodes, 2 * nodes + factors]
        )
        yield own, 1, inputs[:size], signals[:size]
        yield loading, 1, np.tile(inputs, factors), of_factors.repeat(nodes)
        yield variance[0], 0.5, sensors, sensors
        yield variance[1:], 0.5, inputs[size:], inputs[size:]
        for a, b in self._edges.T, self._edges.T[::-1]:
            slopes = self.system[a, b] * self._shares[b, a] / 2
            yield edge, self._shares[a, b], a, signals[b]
            yield level[a], -slopes, a, signals[b]
            yield level[b], slopes, a, signals[b]
        for a, b in further.T, further.T[::-1]:
            yield (other, 0.5, a, b) if of_inputs else (other, self._shares[a, b], a, signals[b])

    def _normal_equations(self, further: Ints, of_inputs: bool = False) -> tuple[Floats, Floats]:
        """Return the information and the gradient of the log posterior. Both need only the products
        of the columns of one basis, from which all `_terms` are made."""
        size, (_, _, level, _, variance, _) = len(self.data), self._places()
        by_input, by_signal = (self._whitening @ one[:size] for one in (self._inverse, self.signal))
        basis = np.hstack([by_input, -by_signal, by_input @ self.loadings.T, self._whitening])
        terms = (np.broadcast_arrays(*one) for one in self._terms(further, of_inputs))
        unknowns, coefficients, u, v = map(np.concatenate, zip(*terms, strict=True))
        distinct, places = np.unique(u * basis.shape[1] + v, return_inverse=True)
        u, v = np.divmod(distinct, basis.shape[1])
        sums = csr_array((coefficients, (unknowns, places)))

        values, vectors = np.linalg.eigh(self._whitened)
        rotated = basis.T @ vectors
        products, steep, pulls = from_eigenpairs(
            np.array([values**0, np.where(values > _FAR, values, 1), values - 1]), rotated
        )
        crossed = products[u][:, v]
        gram = products[u][:, u] * steep[v][:, v] + crossed * crossed.T
        gram, gradient = self.samples * sums @ (sums @ gram).T, self.samples * sums @ pulls[u, v]
        diagonals(gram)[:] += _LEVEL_PRECISION + GUARD**2 * np.diag(gram)
        gradient[level] -= _LEVEL_PRECISION * self.levels
        # A variance stays at its bound, and a hidden node's level only sets that node's unit.
        held = np.r_[variance[(self.variances == 0) & (gradient[variance] < 0)], level[size:]]
        gram[held, held] /= GUARD**2
        return gram, gradient

    def _moved(self, step: Floats) -> "Network":
        size, nodes = len(self.data), len(self.levels)
        edges, own, levels, loadings, variances, _ = (step[one] for one in self._places())
        change = np.zeros_like(self.mean)
        change[*self._edges.T] = change[*self._edges.T[::-1]] = edges
        diagonals(change)[:size] = own
        moved = replace(
            self,
            mean=self.mean + change,
            levels=self.levels + levels,
            loadings=self.loadings + loadings.reshape(-1, nodes),
            variances=(self.variances + variances).clip(0),
        )
        linear = self.system * (1 - self._shares.T / 2 * gaps(levels)) + change * self._shares
        return moved._balanced_as(linear)

    def _balanced_as(self, system: Floats) -> "Network":
        """Change the diagonal such that all signals can rise together as freely as in this other
        system. A network is nearly singular in that direction, so small changes matter there."""
        size, rise = len(self.data), np.sqrt(np.diag(self.data))

        def inputs(one: Floats) -> Floats:
            hidden = np.linalg.solve(one[size:, size:], one[size:, :size] @ rise)
            return np.asarray(one[:size] @ np.r_[rise, -hidden] / rise)

        mean = self.mean.copy()
        diagonals(mean)[:size] += inputs(system) - inputs(self.system)
        return replace(self, mean=mean)

    def fitted(self, steps: int) -> "Network":
        """Maximise the posterior by Newton's method. A step is halved until it helps."""
        best = self
        for _ in range(steps):
            step = np.linalg.solve(*best._normal_equations(best._edges[:0]))
            moves = (best._moved(step / 2**halvings) for halvings in range(_MOST_HALVINGS))
            before, best = best, next((one for one in moves if one.nats < best.nats), best)
            if before.nats - best.nats < _SETTLED:
                break
        return best

    def estimates(self, ends: Ints, of_inputs: bool = False) -> tuple[Floats, Floats]:
        """Return the weights of these pairs and their variances, with all other unknowns free. A
        pair that is no edge gets the first step from 0, and so does a covariance `of_inputs`."""
        gram, gradient = self._normal_equations(ends, of_inputs)
        own = len(gram) - len(ends)
        root = whitening_of(gram[:own, :own])
        crossed = root @ gram[:own, own:]
        variances = 1 / (np.diag(gram)[own:] - (crossed**2).sum(axis=0)).clip(GUARD)
        steps = variances * (gradient[own:] - root @ gradient[:own] @ crossed)
        if of_inputs:
            return steps, variances
        of_edges, entries = np.zeros_like(self.mean), self.mean[*ends.T]
        of_edges[*self._edges.T] = (root[:, : len(self._edges)] ** 2).sum(axis=0)
        return -np.where(entries, entries, steps), np.where(entries, of_edges[*ends.T], variances)

    def with_mean(self, mean: Floats) -> "Network":
        return replace(self, mean=mean)._balanced_as(self.system)

    def with_factor(self) -> "Network":
        """Add a factor along the direction in which the inputs vary most beyond the model."""
        transfer = (self._whitening @ self._inverse[: len(self.data)]).T
        values, vectors = np.linalg.eigh(transfer @ self._whitened @ transfer.T)
        loadings = vectors[:, -1] * np.sqrt(max(values[-1] - 1, GUARD))
        return replace(self, loadings=np.vstack([self.loadings, loadings]))

    def with_hidden(self, members: Ints) -> "Network":
        """Put a hidden node in the place of the edges among these nodes.

        Links of the conductances w act like edges of the conductances w_a w_b / Σw, from which a
        few rounds find w. The node has no input at first.
        """
        among = np.ix_(members, members)
        levels = np.append(self.levels, self.levels[members].mean())
        deviations, own = np.exp(levels[members]), np.exp(levels[-1])
        links = totals = (
            np.abs(without_diagonal(self.system[among])).sum(axis=1) * deviations + GUARD
        )
        for _ in range(_STAR_ROUNDS):
            links = totals + links**2 / links.sum()
        mean = np.pad(self.mean, (0, 1))
        mean[among] *= np.eye(len(members))
        mean[-1, members] = mean[members, -1] = -links * (1 / deviations + 1 / own) / 2
        mean[-1, -1] = links.sum() / own
        loadings = np.pad(self.loadings, ((0, 0), (0, 1)))
        grown = Network(
            self.data, self.samples, mean, levels, loadings, np.append(self.variances, 0)
        )
        return grown._balanced_as(self.system)
