"""Gibbs sampling of unweighted graphs A whose h₀I + h₁A + h₂A² should match given matrices.

Only the block of the observed nodes, which come first, has to match. An edge changes two rows of
A², and only at its ends' neighbours, so a pair costs as much as their degrees.
"""

import numpy as np

from jhgsr_cli.solvers.jit import entry_kernel, kernel
from jhgsr_cli.support.arrays import Floats, Ints

_SURE = 30.0  # a log Bayes factor beyond which no draw would differ
_MOST_ODDS = 1e100  # keeps a product over 200 graphs finite


@kernel
def _along(row: Floats, neighbours: Ints, count: int) -> float:
    total = 0.0
    for place in range(count):
        total += row[neighbours[place]]
    return total


@kernel
def _lower(residual: Floats, node: int, neighbours: Ints, count: int, amount: float) -> None:
    for place in range(count):
        residual[node, neighbours[place]] -= amount
        residual[neighbours[place], node] -= amount


@kernel
def _link(neighbours: Ints, degrees: Ints, node: int, other: int) -> None:
    neighbours[node, degrees[node]] = other
    degrees[node] += 1


@kernel
def _unlink(neighbours: Ints, degrees: Ints, node: int, other: int) -> None:
    degrees[node] -= 1
    place = 0
    while neighbours[node, place] != other:
        place += 1
    neighbours[node, place] = neighbours[node, degrees[node]]


@kernel
def _flip(
    graph: Floats,
    residual: Floats,
    neighbours: Ints,
    degrees: Ints,
    taps: Floats,
    a: int,
    b: int,
    seen: bool,
) -> None:
    """Flip the pair (a, b), and update the residuals. b is observed, and a is if `seen`."""
    sign = 1 - 2 * graph[a, b]
    graph[a, b] = graph[b, a] = 1 - graph[a, b]
    if sign < 0:
        _unlink(neighbours, degrees, a, b)
    _lower(residual, b, neighbours[a], degrees[a], sign * taps[2])
    residual[b, b] -= sign * taps[2]
    if seen:
        if sign < 0:
            _unlink(neighbours, degrees, b, a)
        _lower(residual, a, neighbours[b], degrees[b], sign * taps[2])
        residual[a, a] -= sign * taps[2]
        residual[a, b] -= sign * taps[1]
        residual[b, a] -= sign * taps[1]
        if sign > 0:
            _link(neighbours, degrees, b, a)
    if sign > 0:
        _link(neighbours, degrees, a, b)


@kernel
def _saving(
    graph: Floats,
    residual: Floats,
    neighbours: Ints,
    degrees: Ints,
    taps: Floats,
    diagonal_weight: float,
    a: int,
    b: int,
    seen: bool,
) -> float:
    """Return half of what the edge (a, b) takes off the sum of squared residuals."""
    there, first, second = graph[a, b], taps[1], taps[2]
    paths = _along(residual[b], neighbours[a], degrees[a])
    lengths = degrees[a] - there + diagonal_weight / 2
    if seen:
        paths += _along(residual[a], neighbours[b], degrees[b])
        lengths += degrees[b] - there + diagonal_weight / 2
    ends = (diagonal_weight / 2 - there) * (residual[a, a] + residual[b, b])
    overlap = first * residual[a, b] + second * (paths + ends)
    return float(2 * overlap + (2 * there - 1) * (seen * first**2 + second**2 * lengths))


@kernel
def _sweep(
    graphs: Floats,
    residuals: Floats,
    neighbours: Ints,
    degrees: Ints,
    taps: Floats,
    sharpness: Floats,
    diagonal_weight: float,
    rates: tuple[float, float, float],
    uniforms: Floats,
    factors: Floats,
    first: int,
) -> None:
    (count, size, observed), (density, kept, stray), pair = neighbours.shape, rates, 0
    for a in range(first, size):
        for b in range(min(a, observed)):
            odds, seen = density / (1 - density), a < observed
            for k in range(count):
                saving = _saving(
                    graphs[k], residuals[k], neighbours[k], degrees[k], taps[k],
                    diagonal_weight, a, b, seen,
                )  # fmt: skip
                factor = factors[k] = np.exp(min(max(sharpness[k] * saving, -_SURE), _SURE))
                odds *= (1 - kept + kept * factor) / (1 - stray + stray * factor)
                odds = min(odds, _MOST_ODDS)
            rate = kept if uniforms[pair, count] * (1 + odds) < odds else stray
            for k in range(count):
                wanted = uniforms[pair, k] * (1 - rate + rate * factors[k]) < rate * factors[k]
                if wanted != (graphs[k, a, b] > 0):
                    _flip(graphs[k], residuals[k], neighbours[k], degrees[k], taps[k], a, b, seen)
            pair += 1


@entry_kernel
def sample(
    graphs: Floats,
    residuals: Floats,
    observed: int,
    taps: Floats,
    sharpness: Floats,
    diagonal_weight: float,
    rates: tuple[float, float, float],
    uniforms: Floats,
    first: int,
) -> None:
    """Redraws each pair in all K graphs at once, for as many sweeps as there are `uniforms`.

    Args:
        graphs: (K, N, N), changed in place. Pairs of two hidden nodes stay as they are.
        residuals: (K, N, N), the matrices less the polynomials, and zero outside the observed
            block; kept up to date.
        taps: (K, 3).
        sharpness: (K,), the log-likelihood that an entry's squared residual costs.
        diagonal_weight: 1 counts a diagonal entry half, as in the Frobenius norm.
        rates: the prior's density, kept and stray.
        uniforms: (sweeps, pairs, K + 1) random numbers.
        first: pairs of two nodes before this one stay as they are.
    """
    count, size, _ = graphs.shape
    neighbours = np.empty((count, size, observed), dtype=np.intp)  # the observed ones
    degrees, factors = np.empty((count, size), dtype=np.intp), np.empty(count)
    for k in range(count):
        for a in range(size):
            degrees[k, a] = 0
            for b in range(observed):
                if graphs[k, a, b]:
                    _link(neighbours[k], degrees[k], a, b)
    for sweep in range(len(uniforms)):
        _sweep(
            graphs, residuals, neighbours, degrees, taps, sharpness, diagonal_weight, rates,
            uniforms[sweep], factors, first,
        )  # fmt: skip
