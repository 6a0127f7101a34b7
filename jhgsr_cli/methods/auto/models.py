"""The models among which `auto` chooses, and the last check of the winner."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from jhgsr_cli.methods.auto.filters.fit import Fit, Run, in_triangles
from jhgsr_cli.methods.auto.filters.flows import flows
from jhgsr_cli.methods.auto.filters.likelihood import Likelihood
from jhgsr_cli.methods.auto.filters.models import (
    any_filter,
    any_of_laplacian,
    decreasing,
    square_root,
)
from jhgsr_cli.methods.auto.filters.shifts import (
    ADJACENCY,
    LAPLACIAN,
    MINUS_ADJACENCY,
    NORMALISED_LAPLACIAN,
)
from jhgsr_cli.methods.auto.precision.conditional_fits import ConditionalFits
from jhgsr_cli.methods.auto.precision.contender import best_score, first_score
from jhgsr_cli.methods.auto.search import Candidate, Model, search
from jhgsr_cli.methods.auto.shared.data import MOST_MIDDLE, MOST_SMALL, Data
from jhgsr_cli.methods.links import LIKELY
from jhgsr_cli.support.pairs import graphs_of

_LEAST_NODES = 8  # to fit a number for each node as well; with fewer, any covariance would fit
# The search for hidden nodes is slow, above all if no sparse graph explains the data. So it begins
# as if it had had one of these numbers of turns.
_SLOW, _VERY_SLOW = 1, 4
# A large polynomial's first tries look as poor as any wrong model, even if it is right.
_EARLY = -10
# The shares by which a model's fits may trail the best one. One that starts from a formula is
# nearly right at once, or never. One that has to search often fails before it succeeds.
_BY_FORMULA, _BY_SEARCH = 0.15, 0.45
_GAIN_POWERS = 1.5, 1  # two guesses, since each succeeds on data where the other fails


def _model(data: Data, found: Iterator[Fit[Run]], near: float = _BY_SEARCH) -> Model:
    def candidate(fit: Fit[Run]) -> Candidate:
        score = fit.score.with_variances(data.in_units) if fit.run.pays_variances else fit.score
        return Candidate(score.plus(data.lagged), fit)

    return Model(map(candidate, found), near)


def _precision(data: Data, fits: ConditionalFits) -> Model:
    def candidates() -> Iterator[Candidate]:
        yield Candidate(first := first_score(data, fits, fits.first), None)
        yield Candidate(best_score(data, fits, first), None)

    return Model(candidates(), turns=_SLOW if fits.first.misfit.is_explained else _VERY_SLOW)


def _of_laplacians(data: Data, given: Likelihood) -> list[Model]:
    likelihoods, others = [given], []
    if _LEAST_NODES <= data.size <= MOST_MIDDLE:
        likelihoods.append(Likelihood.with_gains(data.correlations, 0))
        if (given.samples > 2 * data.size).all():
            # On a large graph their fit is slow, so it waits until their guess is the best of all.
            near_guess = float(data.size <= MOST_SMALL)
            others.append(replace(_model(data, flows(given), _BY_FORMULA), near_guess=near_guess))
    if data.size <= MOST_SMALL:
        others.append(_model(data, any_of_laplacian(given)))
    ways = product(likelihoods, (LAPLACIAN, NORMALISED_LAPLACIAN))
    return [*(_model(data, decreasing(*way), _BY_FORMULA) for way in ways), *others]


def _polynomials(data: Data, given: Likelihood) -> list[Model]:
    plain = _model(data, any_filter(given))
    if not _LEAST_NODES <= data.size <= MOST_SMALL:
        return [replace(plain, turns=_EARLY)]
    guesses = (Likelihood.with_gains(data.correlations, power) for power in _GAIN_POWERS)
    gains = _model(data, any_filter(*guesses))
    factor = _model(data, any_filter(Likelihood.with_factor(data.covariances)))
    # A failed start says nothing of which of these is right, so the likeliest goes on as long as
    # the others. That is the one with gains if the values are ranks, which have lost their units.
    likeliest, other = (gains, plain) if data.correlations.ranked else (plain, gains)
    likeliest.follows = other, factor
    return [plain, gains, factor]


def _with_square_root(
    found: list[Candidate], data: Data, given: Likelihood, fits: ConditionalFits
) -> list[Candidate]:
    """Ask whether the best graphs are the squares of sparser ones that fit better. A search that
    has missed a polynomial filter links neighbours of neighbours, and can still fit well.

    A filter is in doubt if its graphs look like squares, or if it leaves more than noise. The
    precision model always is on a small graph.
    """
    best = found[0].fit
    graphs = graphs_of(best.run.presence) >= LIKELY if best else fits.first.edges
    is_doubted = not best.score.is_noise if best else data.size <= MOST_SMALL
    if data.size > MOST_MIDDLE or not (is_doubted or in_triangles(graphs) > 1 / 2):
        return found
    return search([_model(data, square_root(given, graphs))], found)


def _best_first(data: Data, fits: ConditionalFits, asked: str | None) -> list[Candidate]:
    models = [_precision(data, fits)] if asked in (None, "precision") else []
    if asked == "precision":
        return search(models)
    given = Likelihood.as_given(data.covariances)
    models += _of_laplacians(data, given)
    if asked == "laplacian":
        return search(models)
    models.append(_model(data, decreasing(given, MINUS_ADJACENCY), _BY_FORMULA))
    # The precision model fits a Markov random field at once, and this must first find hidden nodes.
    models.append(_model(data, decreasing(given, ADJACENCY)))
    found = search([*models, *_polynomials(data, given)])
    return found and _with_square_root(found, data, given, fits)


def fits_of(data: Data, fits: ConditionalFits, asked: str | None) -> list[Candidate]:
    """Return the fits of the models that `--model` has `asked` for, the best first. If those are
    filters, the precision model comes last, as their rival."""
    found = _best_first(data, fits, asked)
    if found and all(one.fit for one in found):
        found.append(Candidate(first_score(data, fits, fits.first), None))
    return found
