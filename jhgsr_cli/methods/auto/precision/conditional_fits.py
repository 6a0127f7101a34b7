"""The graphical lassos behind the precision model: of the nodes alone, given their past, and given
the hidden nodes too."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from jhgsr_cli.methods.auto.precision.autoregression import fit_autoregression, why_no_lags
from jhgsr_cli.methods.auto.precision.columns import Columns, of_rows, stacked
from jhgsr_cli.methods.auto.precision.criterion import HiddenPosterior
from jhgsr_cli.methods.auto.precision.hidden_nodes import HiddenNodes, hidden_nodes_of
from jhgsr_cli.methods.auto.precision.path import GlassoPath, assumed_samples
from jhgsr_cli.methods.auto.shared.data import MOST_MIDDLE, MatrixStack
from jhgsr_cli.observations.cleaning import Rows
from jhgsr_cli.observations.serial import residual_autocorrelation, typical_bartlett_factor
from jhgsr_cli.support.arrays import Bools, Floats, Ints
from jhgsr_cli.support.pairs import strongest

_LEAST_SAMPLES = 5.0


def _independent_samples(rows: Rows, columns: Columns) -> float:
    """Return Bartlett's effective sample size, for the correlations of series that are first-order
    autoregressions."""
    assert columns.rows is not None
    square = max(0.0, residual_autocorrelation(columns.rows, rows.metadata.follows)) ** 2
    return max(_LEAST_SAMPLES, columns.samples * (1 - square) / (1 + square))


class ConditionalFits:
    """Holds those fits. Each is computed when it is first asked for, since filtered signals seldom
    need more than `cleaned`.

    `rows` is empty if the user gave covariances. `unmeasured` marks the nodes that a graph lacks.
    """

    def __init__(
        self, data: MatrixStack, rows: Sequence[Rows], lags: int | None, unmeasured: Bools
    ) -> None:
        self.data, self.rows, self.size = data, rows, data.matrices.shape[1]
        self.past = fit_autoregression(rows, lags) if rows else None
        self.why_no_lags = why_no_lags(rows, lags) if rows and not self.past else None
        self.unmeasured = unmeasured
        self._in_order = bool(self.past) or any(one.serial for one in rows)

    @property
    def steps(self) -> Sequence[tuple[str, ...]]:
        """The cleaning that was done to each graph's data, in words."""
        return [one.steps for one in self.rows] if self._in_order else self.data.steps

    @cached_property
    def _samples(self) -> Floats:
        data = self.data
        return data.samples if data.has_sample_count else assumed_samples(data.matrices)

    @cached_property
    def cleaned(self) -> GlassoPath:
        """The fit to the correlations that the stationary models are given. Beside those it need
        only be rough, which saves most of the time of a large graph."""
        return GlassoPath(self.data.matrices, self._samples, rough=self.size > MOST_MIDDLE)

    @property
    def first(self) -> GlassoPath:
        """The fit with which the precision model first competes."""
        return self.given_past if self._in_order else self.cleaned

    @cached_property
    def present(self) -> list[Columns]:
        """Each graph's nodes alone, without their past or the hidden nodes."""
        if not self.rows:
            return list(map(Columns, self.data.matrices, self._samples))
        found = [of_rows(one, in_runs=self._in_order) for one in self.rows]
        if not self._in_order:  # the matrices may rest on more rows than the subsample has
            matrices = zip(found, self.data.matrices, self.data.samples, strict=True)
            return [one._replace(correlation=c, samples=n) for one, c, n in matrices]
        return found

    @cached_property
    def without_past(self) -> GlassoPath:
        if not self._in_order:
            is_rough = self.size > MOST_MIDDLE
            return GlassoPath(self.data.matrices, self._samples) if is_rough else self.cleaned
        samples = list(map(_independent_samples, self.rows, self.present))
        return GlassoPath(stacked(self.present)[0], np.array(samples))

    @cached_property
    def _innovations(self) -> tuple[Floats, Floats]:
        """The correlations of a series' innovations, and the weights that make them."""
        assert self.past is not None
        return self.past.innovations()

    @cached_property
    def given_past(self) -> GlassoPath:
        if not self.past:
            return self.without_past
        return GlassoPath(self._innovations[0], stacked(self.past.columns)[1])

    @cached_property
    def for_hidden_nodes(self) -> tuple[Floats, Floats]:
        """The correlations in which hidden nodes are sought, and the weights that make those
        variables from the columns."""
        if self.past:
            return self.past.innovations(with_slow_causes=True)
        return self.without_past.correlations, np.eye(self.size)[None]

    @cached_property
    def hidden_nodes(self) -> HiddenNodes:
        samples = self.given_past.samples
        if self.past:  # a few lags do not whiten a smooth series, and chance would make factors
            pairs = zip(self.past.columns, self._innovations[1], strict=True)
            series = (own @ one.rows.T for one, own in pairs if one.rows is not None)
            samples = samples / np.array(list(map(typical_bartlett_factor, series)))
        return hidden_nodes_of(self.given_past, self.for_hidden_nodes[0], samples)

    @cached_property
    def given_all(self) -> GlassoPath:
        """The fit given the past and the hidden nodes."""
        if not self.hidden_nodes.supported.size:
            return self.given_past
        return GlassoPath(
            self.hidden_nodes.given(self.for_hidden_nodes[0]), self.given_past.samples
        )

    @cached_property
    def columns(self) -> list[Columns]:
        """Each graph's nodes, their past, and the hidden nodes."""
        weights = self.hidden_nodes.posterior.weights @ self.for_hidden_nodes[1]
        noise = self.hidden_nodes.posterior.noise
        return [
            one.with_hidden(HiddenPosterior(weights[[k]], noise[[k]]))
            for k, one in enumerate(self.past.columns if self.past else self.present)
        ]

    @cached_property
    def innovations(self) -> list[Columns]:
        """The `columns`, with what its lagged parents leave of each node in that node's place."""
        if not self.past:
            return self.columns
        weights = self._innovations[1]
        return [one.with_first(own) for one, own in zip(self.columns, weights, strict=True)]

    def neighbours_in(self, path: GlassoPath, further: Bools | bool = False) -> Bools:
        """Mark each node's strongest neighbours in a fit, or among `further` ones."""
        linked = path.linked | further
        return linked & strongest(path.strengths.mean(axis=0) * linked, path.most_neighbours)

    @cached_property
    def adjacent(self) -> Bools:
        """The skeleton of the best DAG, which has no edge between two causes of one effect."""
        return self.hidden_nodes.order.skeleton[: self.size, : self.size]

    @cached_property
    def neighbours(self) -> Bools:
        """A matrix whose row i marks the neighbours that node i has in any graph."""
        return self.neighbours_in(self.given_all, self.adjacent)

    def conditioning_sets(self, nodes: Bools, of: Sequence[Ints]) -> Bools:
        """Extend each row of `nodes` to a conditioning set among all `columns`.

        It also gets the hidden nodes, the principal components of the past, and the lagged parents
        of the nodes in `of`.
        """
        given = np.zeros((len(nodes), len(self.columns[0].correlation)), dtype=bool)
        given[:, : self.size], given[:, given.shape[1] - len(self.hidden_nodes.supported) :] = (
            nodes,
            True,
        )
        if self.past:
            given[:, self.past.width : self.past.parents.shape[1]] = True
            for ends in of:
                given[:, : self.past.parents.shape[1]] |= self.past.parents[ends]
        return given
