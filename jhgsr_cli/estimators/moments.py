"""Second moments of named nodes: what every input is reduced to before a fit, and its checks."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from jhgsr_cli.arrays import Floats
from jhgsr_cli.errors import InputError

MAX_NODES, MAX_GRAPHS = 2000, 200
MAX_ENTRIES = 2e7  # K O²; the solver keeps about 70 numbers for each
_ROUNDING = 1e-5  # how far a covariance that went through a text file may be from a valid one


@dataclass(frozen=True)
class Moments:
    """One graph's data. `source` names it in messages; `named` is false for made-up node names."""

    source: str
    nodes: tuple[str, ...]
    covariance: Floats
    samples: int | None
    named: bool = True


def node_key(name: str) -> str:
    """What two spellings of one node's name have in common."""
    return " ".join(unicodedata.normalize("NFC", name).split()).casefold()


def numbered(count: int) -> tuple[str, ...]:
    return tuple(str(n + 1) for n in range(count))


def check_size(source: str, nodes: int, graphs: int = 1, hint: str = "") -> None:
    if nodes > MAX_NODES:
        raise InputError(f"{source}: {nodes} nodes, and the limit is {MAX_NODES}{hint}")
    if graphs > MAX_GRAPHS:
        raise InputError(f"{source}: more than {MAX_GRAPHS} graphs, which is the limit")
    if graphs * nodes**2 > MAX_ENTRIES:
        raise InputError(
            f"{source}: {graphs} graphs of {nodes} nodes; graphs × nodes² may be "
            f"{MAX_ENTRIES:.0e} at most"
        )


def check_names(source: str, nodes: Sequence[str]) -> None:
    keys = [node_key(name) for name in nodes]
    for key, count in Counter(keys).items():
        if count > 1:
            raise InputError(f"{source}: duplicate node name {nodes[keys.index(key)]!r}")


class Scatter:
    """A running mean and scatter matrix, merged block by block (Chan, Golub and LeVeque).

    Memory does not depend on the number of rows, and a large offset costs no accuracy.
    """

    def __init__(self, nodes: int) -> None:
        self.count = 0
        self._mean, self._scatter = np.zeros(nodes), np.zeros((nodes, nodes))
        self._least, self._most = np.full(nodes, np.inf), np.full(nodes, -np.inf)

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
            covariance = covariance + np.outer(self._mean, self._mean)
        return Moments(source, nodes, covariance, self.count, named)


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
    correlation = matrix / np.sqrt(np.outer(variances, variances))
    if (asymmetry := np.abs(correlation - correlation.T)).max() > _ROUNDING:
        raise InputError(f"{place(asymmetry)}: the covariance is not symmetric")
    values = np.linalg.eigvalsh(correlation)
    if values[0] < -_ROUNDING * values[-1]:
        raise InputError(
            f"{source}: the covariance is not positive semidefinite "
            f"(its correlation matrix has the eigenvalue {values[0]:.3g})"
        )
    return replace(data, covariance=(matrix + matrix.T) / 2)


def aligned(
    inputs: Sequence[Moments], common_only: bool, hint: str
) -> tuple[list[Moments], list[str]]:
    """Every input on the same nodes, matched by name in the first one's order; and those left
    out."""
    if len({data.named for data in inputs}) > 1:
        bare = next(data.source for data in inputs if not data.named)
        raise InputError(
            f"{bare} has no node names but another input has, so they cannot be matched"
        )
    if not inputs[0].named and len({len(data.nodes) for data in inputs}) > 1:
        sizes = ", ".join(f"{data.source} has {len(data.nodes)}" for data in inputs)
        raise InputError(f"nodes without names are matched by position, but {sizes}")
    places = [{node_key(name): n for n, name in enumerate(data.nodes)} for data in inputs]
    names: dict[str, str] = {}
    for data in inputs:
        names = names | {node_key(name): name for name in data.nodes if node_key(name) not in names}
    partial = {
        key: name for key, name in names.items() if not all(key in place for place in places)
    }
    if partial and not common_only:
        key, name = next(iter(partial.items()))
        lacking = next(
            data.source for data, place in zip(inputs, places, strict=True) if key not in place
        )
        more = (
            f" (and {len(partial) - 1} more nodes are not in every input)"
            if len(partial) > 1
            else ""
        )
        raise InputError(
            f"{lacking} has no node {name!r}{more}; {hint} treats such nodes as hidden"
        )
    keys = [key for key in names if key not in partial]
    if len(keys) < 2:
        raise InputError(f"the inputs have {len(keys)} nodes in common; at least 2 are needed")
    nodes, orders = (
        tuple(names[key] for key in keys),
        ([place[key] for key in keys] for place in places),
    )
    kept = [
        replace(d, nodes=nodes, covariance=d.covariance[np.ix_(o, o)])
        for d, o in zip(inputs, orders, strict=True)
    ]
    return kept, list(partial.values())
