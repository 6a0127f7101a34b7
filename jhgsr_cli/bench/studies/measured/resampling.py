"""How a trial draws its rows and its hidden nodes from measured data."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress, islice

import numpy as np

from jhgsr_cli.observations.design import without_design
from jhgsr_cli.observations.imputation import covariance_of
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.observations.nodes import node_key
from jhgsr_cli.simulation.cases import Case, OwnData
from jhgsr_cli.simulation.graphs import observed_block
from jhgsr_cli.simulation.hiding import LEAST_OBSERVED, Hiding, everywhere
from jhgsr_cli.simulation.scenario import Streams
from jhgsr_cli.support.arrays import Bools, Floats, Ints, outer
from jhgsr_cli.support.errors import InputError

_TRIED, _LEAST_USABLE = 100, 5  # draws of a graph's rows


@dataclass(frozen=True, eq=False)
class Resampling:
    data: OwnData
    truth: Floats  # of each graph, on all nodes of the data; 0 if there is none
    samples: tuple[int, ...]  # of the first so many graphs, which are those in use
    hiding: Hiding
    consecutive: bool = False  # whether the rows are one stretch, and not a random choice
    standardize: bool = False
    unit_variance: bool = False
    holds_out: bool = False  # whether the case needs the rows that were not drawn
    is_truth_fitted: bool = False


def _draws(
    rng: np.random.Generator, rows: Floats, count: int, consecutive: bool
) -> Iterator[tuple[Ints, Bools]]:
    """Yield the places of so many rows, in their order, and which nodes vary in them. Under the
    same generator, a larger count extends the same rows."""
    while True:
        if consecutive:
            chosen = int(rng.random() * (len(rows) - count + 1)) + np.arange(count)
        else:
            chosen = np.sort(rng.permutation(len(rows))[:count])
        yield chosen, np.fmin.reduce(rows[chosen]) < np.fmax.reduce(rows[chosen])


def check_rows(r: Resampling) -> None:
    """A trial draws again until every node varies. Refuse data in which that is rare."""
    for data, count in zip(r.data.graphs, r.samples, strict=False):
        assert data.rows is not None
        draws = _draws(np.random.default_rng(0), data.rows, count, r.consecutive)
        usable, constant = 0, np.zeros(len(data.nodes))
        for _, varies in islice(draws, _TRIED):
            usable, constant = usable + int(varies.all()), constant + ~varies
            if usable == _LEAST_USABLE:
                break
        else:
            raise InputError(
                f"{data.source}: the node {data.nodes[constant.argmax()]!r} seldom varies in "
                f"{count:,} rows; raise samples, or leave it out with read.ignore"
            )


def _of_rows(data: Moments, chosen: Ints) -> Moments:
    """Return the moments that `fit` would have of these rows alone."""
    assert data.rows is not None and data.metadata and data.samples
    rows, follows = (
        data.rows[chosen],
        data.metadata.follows[chosen] & (np.diff(chosen, prepend=-2) == 1),
    )
    part = replace(
        data,
        covariance=covariance_of(rows),
        samples=max(2, round(len(rows) * data.samples / data.row_count)),
        rows=rows,
        row_count=len(rows),
        metadata=data.metadata.of_rows(chosen, follows),
    )
    return without_design(part)


def _scaled(data: Moments, r: Resampling) -> Moments:
    assert data.rows is not None
    if r.standardize:
        return data.standardised()
    variance = np.diag(data.covariance).mean() if r.unit_variance else 1.0
    return replace(data, covariance=data.covariance / variance, rows=data.rows / np.sqrt(variance))


def _held_out(data: Moments, chosen: Ints, seen: Moments) -> Floats:
    """Return the second moments of the other rows, about the mean of the `seen` ones and in units
    of their deviations. Subjects' means and covariates are estimated from all rows."""
    assert data.rows is not None and data.metadata
    rows = data.metadata.adjustment(data.rows)
    others = np.delete(rows, chosen, axis=0)
    shift = np.nanmean(others, axis=0) - np.nanmean(rows[chosen], axis=0)
    moments = covariance_of(others) + outer(shift)
    if not np.isfinite(moments).all():
        raise InputError(f"{data.source}: the held-out rows have too many gaps; lower samples")
    return moments / outer(np.sqrt(np.diag(seen.covariance)))


def _observed(rng: np.random.Generator, r: Resampling, measured: Bools) -> Bools:
    """Choose the hidden nodes by their names, whatever the order of a file's columns."""
    order = np.argsort([node_key(name) for name in r.data.nodes])
    names, graph = [r.data.nodes[n] for n in order], r.truth[0][np.ix_(order, order)]
    return r.hiding.observed(rng, graph, names, measured[:, order])[:, np.argsort(order)]


def resampled(rng: Streams, r: Resampling) -> Case:
    """Draw a case. It is scored on the same nodes however many of the data's graphs are in use."""
    names, measured, count = r.data.nodes, r.data.observed, len(r.samples)
    observed = _observed(rng("hidden", 0), r, measured[:count])
    scored, graphs, held_out = everywhere(observed) & everywhere(measured), [], []
    if scored.sum() < LEAST_OBSERVED:
        raise InputError(f"fewer than {LEAST_OBSERVED} nodes are left that all tables have")
    for k, seen in enumerate(observed):
        data = r.data.graphs[k].on_nodes(np.flatnonzero(seen[measured[k]]).tolist())
        assert data.rows is not None
        draws = _draws(rng("samples", k), data.rows, r.samples[k], r.consecutive)
        chosen = next(places for places, varies in draws if varies.all())
        graphs.append(_scaled(drawn := _of_rows(data, chosen), r))
        if r.holds_out:
            unscored = np.flatnonzero(~scored[seen])
            held_out.append(observed_block(_held_out(data, chosen, drawn), unscored))
    own = OwnData.of(graphs, names)
    truth = observed_block(r.truth[:count], np.flatnonzero(~scored))
    case = own.case(tuple(compress(names, scored)), truth, np.array(r.samples))
    return case._replace(
        held_out=np.array(held_out) if held_out else None, is_truth_fitted=r.is_truth_fitted
    )
