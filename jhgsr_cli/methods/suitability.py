"""Warnings that a named method's weights do not suit the data. `auto` needs none of them."""

from collections.abc import Iterator, Sequence

import numpy as np

from jhgsr_cli.methods.gaussian import Gaussian
from jhgsr_cli.methods.stationary import Stationary
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.support.arrays import Floats, unit_peak
from jhgsr_cli.support.pairs import edges_of

_STANDARDIZE = "use --standardize (standardize=True in Python)"
_DEVIATION_RATIO = 25  # between two nodes; a hub among the paper's signals can reach 18
_VARIANCE_RATIO = 50  # between two graphs that share one λ
_AUTHORS_VARIANCES = 0.1, 100  # the paper's signals have mean variances of about 1 to 30
_LEAST_NODES = 5  # with fewer, a complete graph is no surprise
_FAINT, _MOST_PAIRS = 0.05, 0.9  # of the largest weight; a share of pairs that counts as all


def _stationary_scale(method: Stationary, inputs: Sequence[Moments]) -> Iterator[str]:
    if method.formulation != "penalised" or method.mu != Stationary.mu:
        return
    low, high = _AUTHORS_VARIANCES
    for data in inputs:
        if not low <= (variance := np.diag(data.covariance).mean()) <= high:
            yield (
                f"{data.source} has mean variance {variance:.2g}, and the default weights suit "
                f"about 1: {_STANDARDIZE}, or divide --mu, --gamma and --eta by that variance"
            )


def _gaussian_scale(inputs: Sequence[Moments]) -> Iterator[str]:
    variances = {data.source: np.diag(data.covariance).mean() for data in inputs}
    low, high = (pick(variances, key=variances.__getitem__) for pick in (min, max))
    if (ratio := variances[high] / variances[low]) > _VARIANCE_RATIO:
        yield (
            f"{high} has {ratio:.2g} times the variance of {low}, so no one --lam suits both; "
            f"{_STANDARDIZE}"
        )


def unsuited_scales(method: Gaussian | Stationary, inputs: Sequence[Moments]) -> Iterator[str]:
    for data in inputs:
        deviations = np.sqrt(np.diag(data.covariance))
        if (ratio := deviations.max() / deviations.min()) > _DEVIATION_RATIO:
            yield (
                f"{data.source}: {data.nodes[deviations.argmax()]!r} varies {ratio:.3g} times as "
                f"much as {data.nodes[deviations.argmin()]!r}, and {method.name} takes units "
                f"literally; if they differ, {_STANDARDIZE}"
            )
    if isinstance(method, Stationary):
        yield from _stationary_scale(method, inputs)
    else:
        yield from _gaussian_scale(inputs)


def trivial_graphs(
    method: Gaussian | Stationary, names: list[str], graphs: Floats
) -> Iterator[str]:
    weight = "--lam" if isinstance(method, Gaussian) else "--alpha or --mu"
    for name, weights in zip(names, np.abs(edges_of(unit_peak(graphs))), strict=True):
        complete = graphs.shape[1] >= _LEAST_NODES and (weights > _FAINT).mean() >= _MOST_PAIRS
        if complete or not weights.any():
            yield (
                f"the graph {name!r} is {'complete' if complete else 'empty'}; check the data's "
                f"scale, or change {weight}"
            )
