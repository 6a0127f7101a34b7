"""The one score by which every fit of every model is compared: a penalised Gaussian likelihood.

Each model is a way to write the covariances with a graph and some further parameters. Its score is
the number of nats that describe those and then the data, so less is better.
"""

from collections.abc import Callable
from typing import NamedTuple, Self, TypeVar

import numpy as np
from scipy.linalg import lapack
from scipy.special import betaln

from jhgsr_cli.methods.auto.shared.data import MatrixStack
from jhgsr_cli.support.arrays import Floats, correlations_of, diagonals, outer
from jhgsr_cli.support.pairs import pair_count

# Added to eigenvalues whose median is 1, so that nearly singular directions do not decide.
RIDGE = 0.03
FINE_RIDGE = 0.01  # the same, where no filter has to reproduce those directions
GUARD = 1e-6  # added to a matrix or a divisor of size 1 that may be singular
SIGNIFICANT = 2.5  # standard errors, which one value in 80 exceeds by chance
_NOISE = 1.15  # the mean misfit of a true model is 1 only to within this factor
# The nats by which two scores of one graph may differ, and so those by which a fit must lead to be
# believed. They are odds of 20 to 1.
MARGIN = 3.0
CLEAR_LEAD = 10.0  # nats, that a fit must save if it is the best of very many
_SURPLUS = 3.0  # nats for an edge beyond half of all pairs: about what one of a sparse graph costs

Result = TypeVar("Result")


def unless_diverged(attempt: Callable[[], Result]) -> Result | None:
    """Return what an attempt finds, or None if it diverges."""
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            return attempt()
    except (np.linalg.LinAlgError, ArithmeticError):
        return None


def whitening_of(matrix: Floats) -> Floats:
    """Return W such that W matrix Wᵀ is the identity."""
    factor, failed = lapack.dpotrf(matrix, lower=1)
    if failed:
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    return np.asarray(lapack.dtrtri(factor, lower=1, overwrite_c=1)[0])


def median_eigenvalues(covariances: Floats) -> Floats:
    """Return the median of each covariance's non-zero eigenvalues, with the shape (K, 1, 1)."""
    spectra = np.linalg.eigvalsh(covariances)
    return np.array([np.median(v[v > GUARD**2 * v.sum()]) for v in spectra])[:, None, None]


def ridges_of(covariances: Floats) -> Floats:
    """Return diagonal matrices that are `RIDGE` in the units of the correlations."""
    diagonal = covariances * np.eye(covariances.shape[1])
    return np.asarray(RIDGE * diagonal * median_eigenvalues(correlations_of(covariances)))


def noisy_directions(ridged: Floats, ridges: Floats) -> Floats:
    """Count the directions that carry sampling noise. One that the ridge dominates has none."""
    return np.asarray(ridged.shape[1] - (ridges * np.linalg.inv(ridged)).sum(axis=(1, 2)))


class Ridge(NamedTuple):
    """What is added to the data and to a model before they are compared.

    A sample covariance plus a ridge behaves like the true one plus a larger ridge, by a factor that
    grows as the directions use up the samples (Marchenko and Pastur). That larger one is used, so
    the true covariance's determinant can be estimated even from fewer samples than nodes.
    """

    matrices: Floats
    directions: Floats  # that carry sampling noise
    volumes: Floats  # the estimated log determinants of the true covariances with the ridge

    @classmethod
    def of(cls, data: Floats, samples: Floats) -> Self:
        size, least = data.shape[1], ridges_of(data)
        directions = noisy_directions(data + least, least)
        # Filled gaps and ranks can leave more directions than there are samples.
        samples = np.maximum(samples, directions / (1 - RIDGE))
        spare = 1 - directions / samples
        bias = (samples - size) * np.log(spare) + directions + directions**2 / (2 * samples * size)
        volumes = np.linalg.slogdet(data + least)[1] + bias
        return cls(least / spare[:, None, None], directions, volumes)


def _choice_nats(chosen: int, among: int) -> float:
    """Return the nats that say how many of some places are chosen, and which."""
    return float(-betaln(chosen + 1, among - chosen + 1))


def value_nats(ratios: Floats) -> Floats:
    """Return the nats of a fitted value, if such values vary by these multiples of the variance of
    their errors. That is Occam's factor under a Gaussian prior."""
    return np.asarray((np.log1p(ratios) + ratios / (1 + ratios)) / 2)


def _edge_nats(weights: Floats, samples: Floats, sparse: bool) -> float:
    """Return the nats (2) that describe (K, places) weights, each as exactly as `samples` measure
    a partial correlation: which places have an edge, in which graphs, its sign, and its size. Alike
    graphs and even sizes are cheap. Where a `sparse` graph is expected, each edge beyond half of
    all pairs costs more, or else the complement of a sparse graph would be as cheap as that."""
    present, sizes = weights != 0, np.abs(weights)
    counts, anywhere = present.sum(axis=1), int(present.any(axis=0).sum())
    among = weights.shape[1]
    surplus = max(anywhere - among // 2, 0) * sparse
    places = _choice_nats(anywhere - surplus, among) + surplus * _SURPLUS
    places += _choice_nats(counts.sum(), len(weights) * anywhere) * (len(weights) > 1)
    signs = _choice_nats((weights.sum(axis=0) < 0).sum(), anywhere)
    spreads = np.array([own[own > 0].var() if own.any() else 0 for own in sizes])
    return places + signs + float(counts @ value_nats(samples * spreads))


def _misfits(data: Floats, fitted: Floats, samples: Floats) -> Floats:
    """Return 1 plus each graph's Kullback–Leibler divergence from its true covariance, as a
    multiple of the divergence that sampling noise makes."""
    size, units = data.shape[1], outer(np.sqrt(diagonals(data)))
    ridge = Ridge.of(data / units, samples)
    data, fitted = data / units + ridge.matrices, fitted / units + ridge.matrices
    volumes = np.linalg.slogdet(fitted)[1] - ridge.volumes
    divergences = ((np.linalg.inv(fitted) * data).sum(axis=(1, 2)) - size + volumes) / 2
    return np.asarray(1 + divergences * 4 * samples / (ridge.directions**2 * (1 + 1 / size)))


class Score(NamedTuple):
    nats: float  # (1)
    misfits: Floats  # each graph's divergence from the data, over that of sampling noise
    size: int  # the number of observed nodes

    @classmethod
    def of(
        cls, data: Floats, fitted: Floats, samples: Floats, weights: Floats, parameters: int = 0
    ) -> Self:
        """Score the `fitted` covariances of the observed nodes.

        `weights` are the (K, pairs) edges, with those of any hidden nodes last, and `parameters`
        counts each graph's other numbers. A misfit beyond sampling noise is taken for more noise,
        as in a quasi-likelihood, so that a slightly wrong model does not lose by the sample count.
        """
        size, misfits = data.shape[1], _misfits(data, fitted, samples)
        dispersions = np.maximum(misfits, 1)
        nats = pair_count(size + 1) / 2 * (misfits / dispersions + np.log(dispersions)).sum()
        nats += parameters / 2 * np.log1p(samples / dispersions).sum()
        observed, to_hidden = np.split(weights, [pair_count(size)], axis=1)
        nats += _edge_nats(observed, samples / dispersions, sparse=True)
        nats += _edge_nats(to_hidden, samples / dispersions, sparse=False)
        return cls(float(nats), misfits, size)

    def plus(self, nats: float) -> Self:
        return self._replace(nats=self.nats + nats)

    def with_variances(self, data: MatrixStack) -> Self:
        """Pay for the variances of the nodes, which a model with a unit for each node does not get
        from its graph. They cost the less the more alike they are, so standardised ones are free,
        and so are ranks."""
        spreads = np.log(diagonals(data.matrices)).var(axis=1)
        ratios = spreads * data.samples / self.misfits.clip(1) / 2
        return self.plus(self.size * float(value_nats(ratios).sum()))

    @property
    def most_noise(self) -> float:
        """The largest misfit that sampling alone may give. A misfit is a χ² variable over its
        degrees of freedom, so it varies less on more nodes."""
        return _NOISE + SIGNIFICANT * float(np.sqrt(2 / pair_count(self.size + 1)))

    @property
    def is_noise(self) -> bool:
        """Whether sampling explains all that the fit leaves unexplained."""
        return bool(self.misfits.max() < self.most_noise)

    @property
    def _of_noise(self) -> float:
        """The nats that sampling noise takes even under the true model."""
        return len(self.misfits) * pair_count(self.size + 1) / 2

    @property
    def beyond_noise(self) -> float:
        """The other nats. By chance they can be negative, and then count as next to none."""
        return max(self.nats - self._of_noise, GUARD)

    @property
    def excess(self) -> float:
        """The nats beyond those of sampling noise, as a multiple of those."""
        return self.beyond_noise / self._of_noise

    def ratio(self, other: "Score") -> float:
        """Return this fit's misfit over the other's, were their parameters as costly."""
        logarithm = (self.nats - other.nats) / self._of_noise
        return float(np.exp(np.clip(logarithm, np.log(GUARD), -np.log(GUARD))))
