"""The precision model as the yardstick of a stationary fit, and of whether to look for one."""

import numpy as np

from jhgsr_cli.methods.auto.precision.path import GlassoPath
from jhgsr_cli.methods.auto.shared.candidate import MatrixStack
from jhgsr_cli.methods.auto.shared.divergence import (
    deviance,
    precision_divergence,
    ridged,
    stationary_divergence,
)
from jhgsr_cli.methods.auto.shared.likelihood import Likelihood
from jhgsr_cli.methods.auto.shared.propagation import Propagation
from jhgsr_cli.support.arrays import TINY, Floats
from jhgsr_cli.support.pairs import edges_of

_LEAST_DEGREE = 4  # that the precision model may always use, lest a near-empty graph disarm it
_MOST_DEGREE = 50  # its cost is cubic in the degree, and such a rival is dense anyway
_EXACT = 1e-10  # a divergence that is only rounding
_NOISE_ALLOWANCE = 3.0  # misfits this close to sampling noise say little when divided
_MOST_FORGIVEN = 4.0  # since a large graph can lower its dispersion by overfitting
# A spread. With freer weights than this, and free taps and units, a filter mimics any smooth field.
_EVEN_WEIGHTS = 0.125
_SAME_GRAPH, _EQUAL_WEIGHTS = 0.9, 0.05  # a cosine, and a spread


def _rounded(covariances: Floats, likelihood: Likelihood) -> Floats:
    """With white noise for that of an ordinal scale, which hid the smallest eigenvalues."""
    return covariances + likelihood.rounding_noise[:, None, None] * np.eye(covariances.shape[1])


def misfit_ratio(run: Propagation, data: MatrixStack, path: GlassoPath) -> float:
    """(18): the stationary fit's misfit over that of the precision model with as many parameters.

    Its misfit is measured twice. The divergence is on the precision model's scale, but punishes a
    slightly wrong weight hard. The dispersion forgives that, but needs a sample count.
    """
    size, likelihood, samples = run.observed, run.likelihood, data.samples
    completed = ridged(_rounded(run.completed, likelihood), samples, size)
    ours = stationary_divergence(completed, likelihood.shifts(run.graphs))

    edges = np.maximum(run.presence.sum(axis=1), np.minimum(path.useful, _LEAST_DEGREE * size / 2))
    supports = path.best_pairs(
        np.minimum(edges + run.nuisance_count, _MOST_DEGREE * size / 2).round()
    )
    observed = data.matrices if likelihood.loadings is not None else likelihood.covariances
    covariances = ridged(_rounded(observed[:, :size, :size], likelihood), samples)
    theirs = np.array(list(map(precision_divergence, covariances, supports)))

    ratio = max(ours.sum(), _EXACT) / max(theirs.sum(), _EXACT)
    if data.has_sample_count:
        their_misfit = deviance(theirs, samples, size)
        by_dispersion = (run.misfit + _NOISE_ALLOWANCE) / (their_misfit + _NOISE_ALLOWANCE)
        ratio = np.sqrt(ratio * max(by_dispersion, ratio / _MOST_FORGIVEN))
    return float(ratio * max(1, run.is_filter * run.posterior.prior.spread / _EVEN_WEIGHTS))


def is_same_graph(run: Propagation, path: GlassoPath) -> bool:
    """Whether both models found one graph, with equal weights."""
    theirs = edges_of(path.strengths)
    cosine = np.vdot(run.weights, theirs) / (
        np.linalg.norm(run.weights) * np.linalg.norm(theirs) + TINY
    )
    return bool(
        path.has_equal_weights
        and cosine > _SAME_GRAPH
        and run.posterior.prior.spread < _EQUAL_WEIGHTS
    )
