"""First guesses at the graphs, by undoing a decreasing response.

Some power of the covariance is then the shift itself: −1 for smooth signals, −1/2 for Tikhonov's,
and the logarithm, as the power 0, for heat. The right power is the one whose result is sparsest.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import boxcox

from jhgsr_cli.methods.auto.filters.shifts import Shift
from jhgsr_cli.methods.auto.filters.starts import denoised
from jhgsr_cli.methods.auto.shared.likelihood import Likelihood
from jhgsr_cli.support.arrays import (
    TINY,
    Floats,
    correlations_of,
    from_eigenpairs,
    outer,
    typical_edges,
)
from jhgsr_cli.support.pairs import edges_of

_TAILS = (0.0, 0.5, 1.0)  # each is undone by the power −tail
_FLOOR = 0.03  # on the eigenvalues, of which the median is 1; few samples add to it
_SCARCE = 2  # samples a node, up to which the floor leaves little of any power
_NULL = 0.12  # an eigenvalue below it may belong to a null direction
_SILENT = 0.01  # of the ninth decile of the eigenvalues
_LINK = 0.25  # a weight, of which a typical edge has 1
_TOGETHER = 0.5  # a cosine that is 1 within a component, and 0 between two


class Start(NamedTuple):
    graphs: Floats  # with any hidden node last
    tail: float  # of the response
    nulls: list[int]  # each graph's number of null directions


def _density(scores: Floats) -> float:
    """Return the ℓ1 norm over the ℓ2 norm of the positive part, which is least for few edges."""
    lengths = np.linalg.norm(scores.clip(0), axis=1) + TINY**0.5
    return float((np.abs(scores).sum(axis=1) / lengths).sum())


def _graphs(entries: Floats, shift: Shift) -> Floats:
    graphs = denoised(entries)
    if shift.is_scale_free:  # its entries are divided by the roots of both ends' degrees
        graphs *= outer(np.sqrt((graphs > _LINK).sum(axis=2)))
    return np.asarray(graphs / typical_edges(graphs)[:, None, None])


def _pseudo_inverse(values: Floats, vectors: Floats, scarcity: Floats, shift: Shift) -> Start:
    # Where most nodes are isolated, the median eigenvalue is itself that of a null direction.
    signal = values > _SILENT * np.quantile(values, 0.9, axis=1, keepdims=True)
    values = values / np.nanmedian(np.where(signal, values, np.nan), axis=1, keepdims=True)
    # Sampling alone lowers the smallest eigenvalue by this factor (Marchenko and Pastur).
    null = values < _NULL * (1 - np.sqrt(scarcity)) ** 2
    inverse = from_eigenpairs(~null / (values.clip(0) + _FLOOR + scarcity), vectors)
    # A Laplacian's null directions are its components, so they show which nodes can be linked.
    together = correlations_of(from_eigenpairs(null + TINY**0.5, vectors)) > _TOGETHER
    return Start(_graphs(-edges_of(inverse * together), shift), 1.0, null.sum(axis=1).tolist())


def starts(likelihood: Likelihood, shift: Shift) -> Iterator[Start]:
    """Yield the correlations if the samples are few, and the sparsest power unless they are fewer
    than the nodes. For a Laplacian, also yield the pseudo-inverse where the signals seem to lack
    some directions, with no hidden node and with one."""
    covariances, (count, size, _) = likelihood.covariances, likelihood.covariances.shape
    if (likelihood.samples <= _SCARCE * size).any():
        correlations = -shift.sign * edges_of(correlations_of(covariances))
        yield Start(_graphs(correlations, shift), 0.0, [0] * count)
    if (likelihood.samples <= size).any():
        return
    scarcity, (values, vectors) = size / likelihood.samples[:, None], likelihood.eigenpairs
    floored = values.clip(0) + _FLOOR + scarcity
    powers = {
        tail: -shift.sign * edges_of(from_eigenpairs(boxcox(floored, -tail), vectors))
        for tail in _TAILS
    }
    tail = min(powers, key=lambda tail: _density(powers[tail]))
    yield Start(_graphs(powers[tail], shift), tail, [0] * count)
    if shift.name == "adjacency":
        return
    if all((plain := _pseudo_inverse(values, vectors, scarcity, shift)).nulls):
        yield plain
    # If all nodes sum to zero, then a hidden one is minus the sum of the others.
    lift = np.vstack([np.eye(size), -np.ones(size)])
    completed = _pseudo_inverse(*np.linalg.eigh(lift @ covariances @ lift.T), scarcity, shift)
    if completed.graphs[:, -1].max() > _LINK:
        yield completed
