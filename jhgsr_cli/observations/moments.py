"""Second moments of named nodes: what every input is reduced to before a fit, and its checks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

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
    rounding: float = 0.0  # the most that a given matrix's last digit moves an eigenvalue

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


def last_digits(values: Floats) -> Floats:
    """Return the unit of each value's last digit, if its column was rounded to a number of decimals
    or of significant digits, and else 0."""
    magnitudes = 10.0 ** np.ceil(np.log10(np.where(values == 0, 1, np.abs(values))))
    units = np.zeros(values.shape)
    for scale, digits in product((np.ones(values.shape), magnitudes), _DIGITS):
        multiples = values / (unit := scale * 10.0**-digits)
        is_rounded = (np.abs(multiples - multiples.round()) < 1e-6).all(axis=0)
        units = np.maximum(units, unit * is_rounded)
    return units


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
    units = last_digits(matrix.ravel()).reshape(matrix.shape) if data.rows is None else 0
    digit = min(float((units / outer(np.sqrt(variances))).max()), _MOST_ROUNDING)
    # Independent rounding errors move an eigenvalue by up to about 0.6 √O of the last digit.
    data = replace(data, rounding=digit * np.sqrt(len(nodes)))
    if asymmetry.max() <= _ROUNDING and values[0] >= -_ROUNDING * values[-1]:
        return replace(data, covariance=symmetric)
    if asymmetry.max() > _ROUNDING + digit:
        raise InputError(f"{place(asymmetry)}: the covariance is not symmetric")
    if values[0] < -_ROUNDING * values[-1] - data.rounding:
        raise InputError(
            f"{source}: the covariance is not positive semidefinite "
            f"(its correlation matrix has the eigenvalue {values[0]:.3g})"
        )
    return replace(data, covariance=semidefinite(symmetric))
