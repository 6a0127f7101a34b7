"""The likelihood of flows on one graph, and its maximum."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit

from jhgsr_cli.methods.auto.shared.score import GUARD, whitening_of
from jhgsr_cli.support.arrays import Floats, Ints, diagonals, from_eigenpairs, without_diagonal
from jhgsr_cli.support.pairs import gaps

_MOST_HALVINGS = 10
_SETTLED = 0.2  # the nats that a step saves
_LEVEL_PRECISION = 0.5  # of the Gaussian prior on a node's level
_FAR = 3.0  # a ratio of the data's variance to the model's, from which Fisher scoring overshoots


@dataclass(frozen=True)
class Network:
    """The equations (29) of one graph, B x = inputs of variance 1, with the hidden nodes last.

    The mean of B and its transpose is `mean`, which the data measure well. How an edge's weight is
    shared between its two entries depends on the `levels` of its ends. Those hold the logarithms of
    the inputs' deviations and of the nodes' units, and are measured only roughly.
    """

    data: Floats  # the covariance of the observed nodes
    samples: float
    mean: Floats
    levels: Floats
    loadings: Floats  # (F, N): of the factors that the inputs share
    noise: float = 0.0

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
        spread = np.hstack([self._inverse, self._inverse @ self.loadings.T])
        return np.asarray(spread @ spread.T)

    @property
    def covariance(self) -> Floats:
        return np.asarray(self.signal + self.noise * np.eye(len(self.mean)))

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

    def _normal_equations(self, further: Ints, of_inputs: bool = False) -> tuple[Floats, Floats]:
        """Return the information and the gradient of the log posterior. The unknowns are the edges'
        entries of `mean`, its observed diagonal, the levels, the loadings and the noise. Then come
        the entries of `further` pairs, or the covariances of their inputs.

        Each unknown changes the whitened covariance by a few terms u vᵀ + v uᵀ, where u and v are
        columns of one basis. So the products of those columns give all that is needed.
        """
        size, (factors, nodes) = len(self.data), self.loadings.shape
        by_input, by_signal = (self._whitening @ one[:size] for one in (self._inverse, self.signal))
        basis = np.hstack([by_input, -by_signal, by_input @ self.loadings.T, self._whitening])
        counts = len(self._edges), size, nodes, factors * nodes, 1, len(further)
        edge, own, level, loading, noise, other = np.split(
            np.arange(sum(counts)), np.cumsum(counts[:-1])
        )
        seen, (factor, node) = np.arange(size), np.divmod(np.arange(factors * nodes), nodes)
        sensor = 2 * nodes + factors + seen
        # Each row of this list holds unknowns, the coefficients of their terms, and u and v.
        terms = [
            (own, 1, seen, nodes + seen),
            (loading, 1, node, 2 * nodes + factor),
            (noise, 0.5, sensor, sensor),
        ]
        for (a, b), (c, d) in (self._edges.T, further.T), (self._edges.T[::-1], further.T[::-1]):
            slopes = self.system[a, b] * self._shares[b, a] / 2
            terms += [
                (edge, self._shares[a, b], a, nodes + b),
                (level[a], -slopes, a, nodes + b),
                (level[b], slopes, a, nodes + b),
            ]
            terms.append(
                (other, 0.5, c, d) if of_inputs else (other, self._shares[c, d], c, nodes + d)
            )
        unknowns, weights, u, v = map(
            np.concatenate, zip(*(np.broadcast_arrays(*one) for one in terms), strict=True)
        )
        distinct, places = np.unique(u * basis.shape[1] + v, return_inverse=True)
        (u, v), sums = (
            np.divmod(distinct, basis.shape[1]),
            csr_array((weights, (unknowns, places)), (sum(counts), len(distinct))),
        )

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
        if not self.noise and gradient[noise] < 0:  # a variance stays at its bound
            gram[noise, noise] /= GUARD**2
        return gram, gradient

    def _moved(self, step: Floats) -> "Network":
        size, nodes = len(self.data), len(self.levels)
        edges, own, levels, loadings = np.split(
            step[:-1], np.cumsum([len(self._edges), size, nodes])
        )
        change = np.zeros_like(self.mean)
        change[*self._edges.T] = change[*self._edges.T[::-1]] = edges
        diagonals(change)[:size] = own
        moved = replace(
            self,
            mean=self.mean + change,
            levels=self.levels + levels,
            loadings=self.loadings + loadings.reshape(-1, nodes),
            noise=max(self.noise + step[-1], 0),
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
        more = 0, len(mean) - len(self.mean)
        levels, loadings = np.pad(self.levels, more), np.pad(self.loadings, ((0, 0), more))
        return replace(self, mean=mean, levels=levels, loadings=loadings)._balanced_as(self.system)

    def with_factor(self) -> "Network":
        """Add a factor along the direction in which the inputs vary most beyond the model."""
        transfer = (self._whitening @ self._inverse[: len(self.data)]).T
        values, vectors = np.linalg.eigh(transfer @ self._whitened @ transfer.T)
        loadings = vectors[:, -1] * np.sqrt(max(values[-1] - 1, GUARD))
        return replace(self, loadings=np.vstack([self.loadings, loadings]))

    def with_hidden(self, members: Ints) -> "Network":
        """Put a hidden node in the place of the edges among these nodes."""
        mean, among = np.pad(self.mean, (0, 1)), np.ix_(members, members)
        paths = without_diagonal(mean[among])
        mean[among] -= paths
        totals = np.abs(paths).sum(axis=0) + GUARD
        links = totals / np.sqrt(totals.sum() * (1 - 1 / len(members)))
        mean[-1, members], mean[members, -1], mean[-1, -1] = -links, -links, 1
        return self.with_mean(mean)
