"""Second moments of named nodes: what every input is reduced to before a fit, and its checks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from jhgsr_cli.observations.metadata import RowMetadata
from jhgsr_cli.observations.nodes import check_names
from jhgsr_cli.support.arrays import Floats, correlations_of, outer, semidefinite
from jhgsr_cli.support.errors import InputError

_ROUNDING = 1e-5  # how far any covariance may be from a valid one; single precision is within it
_DIGITS = range(2, 7)  # with fewer, a matrix was typed and is exact; with more, see above
_MOST_ROUNDING = 0.011  # of a correlation: two decimals


@dataclass(frozen=True)
class Moments:
    """One graph's data. `source` names it in messages, and `named` is false if the nodes are only
    numbered.

    `rows` are the signals behind a centred covariance, or a `Subsample` of all `row_count`. They
    have NaN where a cell is missing, and `samples` is then less than `row_count`.
    """

    source: str
    nodes: tuple[str, ...]
    covariance: Floats
    samples: int | None
    named: bool = True
    rows: Floats | None = None
    row_count: int = 0
    warnings: tuple[str, ...] = ()
    metadata: RowMetadata | None = None  # of the `rows`
    unmeasured: tuple[str, ...] = ()  # nodes without values here, which other graphs have
    columns: tuple[str, ...] = ()  # all that were read as nodes, which gives those their places

    def on_nodes(self, places: Sequence[int]) -> "Moments":
        return replace(
            self,
            nodes=tuple(self.nodes[place] for place in places),
            covariance=self.covariance[np.ix_(places, places)],
            rows=None if self.rows is None else self.rows[:, places],
        )

    def warned(self, warnings: Sequence[str]) -> "Moments":
        return replace(self, warnings=(*self.warnings, *warnings))

    def standardised(self) -> "Moments":
        rows = None if self.rows is None else self.rows / np.sqrt(np.diag(self.covariance))
        return replace(self, covariance=correlations_of(self.covariance), rows=rows)


def explained_shares(data: Moments) -> Floats:
    """Return each node's adjusted R² on all the others, or NaN if the samples are too few."""
    size, samples = len(data.nodes), data.samples
    if samples is not None and samples <= size + 1:
        return np.full(size, np.nan)
    values, vectors = np.linalg.eigh(correlations_of(data.covariance))
    left = 1 / (vectors**2 / np.maximum(values, 1e-14)).sum(axis=1)
    return np.asarray(
        np.clip(1 - left * ((samples - 1) / (samples - size) if samples else 1), 0, 1)
    )


def _last_digit(matrix: Floats) -> float:
    """Return the largest rounding error that the matrix's digits allow, on the scale of a
    correlation."""
    scales = 10.0 ** np.ceil(np.log10(np.where(matrix == 0, 1, np.abs(matrix))))
    units = np.zeros(matrix.shape)
    for scale in (np.ones(matrix.shape), scales):
        for digits in _DIGITS:
            unit = scale * 10.0**-digits
            if np.allclose(matrix / unit, np.round(matrix / unit), rtol=0, atol=1e-6):
                units = np.maximum(units, unit)
                break
    return min(float((units / outer(np.sqrt(np.diag(matrix)))).max()), _MOST_ROUNDING)


def checked(data: Moments) -> Moments:
    """Return `data` with a valid covariance, after undoing any rounding, or raise an error that
    says where it is invalid."""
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
    correlation, symmetric = correlations_of(matrix), (matrix + matrix.T) / 2
    asymmetry, values = np.abs(correlation - correlation.T), np.linalg.eigvalsh(correlation)
    if asymmetry.max() <= _ROUNDING and values[0] >= -_ROUNDING * values[-1]:
        return replace(data, covariance=symmetric)
    digit = _last_digit(matrix)
    if asymmetry.max() > _ROUNDING + digit:
        raise InputError(f"{place(asymmetry)}: the covariance is not symmetric")
    # Independent rounding errors move an eigenvalue by up to about 0.6 √O of the last digit.
    if values[0] < -_ROUNDING * values[-1] - digit * np.sqrt(len(nodes)):
        raise InputError(
            f"{source}: the covariance is not positive semidefinite "
            f"(its correlation matrix has the eigenvalue {values[0]:.3g})"
        )
    return replace(data, covariance=semidefinite(symmetric))
