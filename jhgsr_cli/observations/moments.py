"""Second moments of named nodes: what every input is reduced to before a fit, and its checks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from jhgsr_cli.arrays import Floats, correlations_of, outer
from jhgsr_cli.errors import InputError
from jhgsr_cli.observations.excerpt import Excerpt
from jhgsr_cli.observations.nodes import check_names, numbered

_ROUNDING = 1e-5  # how far a covariance that went through a text file may be from a valid one


@dataclass(frozen=True)
class Moments:
    """One graph's data. `source` names it in messages; `named` is false for made-up node names.

    `rows` are the signals behind a centred covariance, or an `Excerpt` of them.
    """

    source: str
    nodes: tuple[str, ...]
    covariance: Floats
    samples: int | None
    named: bool = True
    rows: Floats | None = None

    def on_nodes(self, places: Sequence[int], nodes: tuple[str, ...]) -> "Moments":
        rows = None if self.rows is None else self.rows[:, places]
        covariance = self.covariance[np.ix_(places, places)]
        return replace(self, nodes=nodes, covariance=covariance, rows=rows)

    def standardised(self) -> "Moments":
        rows = None if self.rows is None else self.rows / np.sqrt(np.diag(self.covariance))
        return replace(self, covariance=correlations_of(self.covariance), rows=rows)


class Scatter:
    """A running mean and scatter matrix, merged block by block (Chan, Golub and LeVeque).

    Memory does not depend on the number of rows, and a large offset costs no accuracy.
    """

    def __init__(self, nodes: int) -> None:
        self.count = 0
        self._mean, self._scatter = np.zeros(nodes), np.zeros((nodes, nodes))
        self._least, self._most = np.full(nodes, np.inf), np.full(nodes, -np.inf)
        self._excerpt = Excerpt(nodes)

    def add(self, rows: Floats) -> None:
        if not len(rows):
            return
        rows = np.ascontiguousarray(rows)
        with np.errstate(over="ignore", invalid="ignore"):  # `checked` reports an overflow
            mean, total = rows.mean(axis=0), self.count + len(rows)
            centred, shift = rows - mean, mean - self._mean
            self._scatter += centred.T @ centred + np.outer(shift, shift) * (
                self.count * len(rows) / total
            )
            self._mean += shift * (len(rows) / total)
        self._least, self._most = (
            np.minimum(self._least, rows.min(axis=0)),
            np.maximum(self._most, rows.max(axis=0)),
        )
        self._excerpt.add(rows)
        self.count = total

    def moments(
        self, source: str, nodes: tuple[str, ...], center: bool, named: bool = True, hint: str = ""
    ) -> Moments:
        if self.count < 2:
            raise InputError(
                f"{source}: {'one sample' if self.count else 'no samples'}; at least 2 are needed"
            )
        for name, least, most in zip(nodes, self._least, self._most, strict=True):
            if least == most:
                raise InputError(
                    f"{source}, column {name!r}: constant ({least:g} in every row){hint}"
                )
        covariance = self._scatter / self.count
        if not center:
            return Moments(source, nodes, covariance + outer(self._mean), self.count, named)
        return Moments(source, nodes, covariance, self.count, named, self._excerpt.rows)


def moments_of(rows: Floats) -> Moments:
    """Of signals that are known to be sound, such as simulated ones."""
    scatter = Scatter(rows.shape[1])
    scatter.add(rows)
    return scatter.moments("the signals", numbered(rows.shape[1]), center=True, named=False)


def checked(data: Moments) -> Moments:
    """`data` with its covariance made exactly symmetric, or an error that says where it fails."""
    matrix, source, nodes = data.covariance, data.source, data.nodes

    def place(badness: Floats) -> str:
        i, j = np.unravel_index(np.argmax(badness), matrix.shape)
        return f"{source}, row {nodes[i]!r}, column {nodes[j]!r}"

    if len(nodes) < 2:
        raise InputError(f"{source}: a graph needs at least 2 nodes, and this has {len(nodes)}")
    check_names(source, nodes)
    if not np.isfinite(matrix).all():
        raise InputError(f"{place(1.0 - np.isfinite(matrix))}: the covariance is not finite")
    peak = np.abs(matrix).max()
    if not 1e-100 < peak < 1e100:
        raise InputError(
            f"{source}: the largest covariance is {peak:g}; rescale it to between 1e-100 and 1e100"
        )
    variances = np.diag(matrix)
    if variances.min() <= 0:
        problem = (
            "the node is constant"
            if variances.min() == 0
            else "the covariance is not positive semidefinite"
        )
        raise InputError(
            f"{place(np.diag(1.0 * (variances <= 0)))}: variance {variances.min():g}, so {problem}"
        )
    correlation = correlations_of(matrix)
    if (asymmetry := np.abs(correlation - correlation.T)).max() > _ROUNDING:
        raise InputError(f"{place(asymmetry)}: the covariance is not symmetric")
    values = np.linalg.eigvalsh(correlation)
    if values[0] < -_ROUNDING * values[-1]:
        raise InputError(
            f"{source}: the covariance is not positive semidefinite "
            f"(its correlation matrix has the eigenvalue {values[0]:.3g})"
        )
    return replace(data, covariance=(matrix + matrix.T) / 2)
