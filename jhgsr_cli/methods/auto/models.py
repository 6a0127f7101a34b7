"""The models among which `auto` chooses, and the last check of the winner."""

from collections.abc import Iterator

import numpy as np

from jhgsr_cli.methods.auto.filters.fit import Fit, Run
from jhgsr_cli.methods.auto.filters.flows import flows
from jhgsr_cli.methods.auto.filters.likelihood import Likelihood
from jhgsr_cli.methods.auto.filters.models import any_filter, decreasing, square_root
from jhgsr_cli.methods.auto.filters.shifts import (
    ADJACENCY,
    LAPLACIAN,
    MINUS_ADJACENCY,
    NORMALISED_LAPLACIAN,
)
from jhgsr_cli.methods.auto.precision.conditional_fits import ConditionalFits
from jhgsr_cli.methods.auto.precision.contender import best_score, first_score
from jhgsr_cli.methods.auto.precision.criterion import triangles
from jhgsr_cli.methods.auto.search import Candidate, Model, search
from jhgsr_cli.methods.auto.shared.data import MOST_MIDDLE, MOST_SMALL, Data
from jhgsr_cli.methods.links import LIKELY
from jhgsr_cli.support.pairs import graphs_of

_LEAST_NODES = 8  # to fit a number for each node as well; with fewer, any covariance would fit
# The search for hidden nodes is slow if no sparse graph explains the data. It then waits for this
# many rounds, by which time a filter has had its second start.
_SLOW_TURNS = 3
_GAIN_POWERS = 1.5, 1  # two guesses, since each succeeds on data where the other fails


def _model(data: Data, found: Iterator[Fit[Run]]) -> Model:
    return Model(Candidate(fit.score.plus(data.lagged), fit) for fit in found)


def _precision(data: Data, fits: ConditionalFits) -> Model:
    def candidates() -> Iterator[Candidate]:
        yield Candidate(first := first_score(data, fits), None)
        yield Candidate(best_score(data, fits, first), None)

    return Model(candidates(), 0 if fits.given_past.misfit.is_explained else _SLOW_TURNS)


def _of_adjacency(data: Data, given: Likelihood) -> list[Model]:
    monotone = [_model(data, decreasing(given, shift)) for shift in (ADJACENCY, MINUS_ADJACENCY)]
    plain = _model(data, any_filter(given))
    if not _LEAST_NODES <= data.size <= MOST_SMALL:
        return [*monotone, plain]
    guesses = (Likelihood.with_gains(data.correlations, power) for power in _GAIN_POWERS)
    gains = _model(data, any_filter(*guesses))
    factor = _model(data, any_filter(Likelihood.with_factor(data.covariances)))
    # A failed start says nothing of which of these is right, so the likeliest goes on as long as
    # the others. That is the one with gains if the values are ranks, which have lost their units.
    likeliest, other = (gains, plain) if data.correlations.ranked else (plain, gains)
    likeliest.follows = other, factor
    return [*monotone, plain, gains, factor]


def _with_square_root(
    found: list[Candidate], data: Data, given: Likelihood, fits: ConditionalFits
) -> list[Candidate]:
    """Ask whether the best graphs are the squares of sparser ones that fit better. A search that
    has missed a polynomial filter links neighbours of neighbours, and can still fit well.

    That takes long on a large graph, so there most edges must be in triangles, as those of a square
    are.
    """
    best = found[0].fit
    graphs = graphs_of(best.run.presence) >= LIKELY if best else fits.given_past.edges
    has_triangles = 2 * sum(np.count_nonzero(triangles(one)) for one in graphs) > graphs.sum()
    if data.size > (MOST_MIDDLE if has_triangles else MOST_SMALL):
        return found
    return search([_model(data, square_root(given, graphs))], found)


def _best_first(data: Data, fits: ConditionalFits, asked: str | None) -> list[Candidate]:
    models = [_precision(data, fits)] if asked in (None, "precision") else []
    if asked == "precision":
        return search(models)
    given = Likelihood.as_given(data.covariances)
    models += [_model(data, decreasing(given, one)) for one in (LAPLACIAN, NORMALISED_LAPLACIAN)]
    if _LEAST_NODES <= data.size <= MOST_MIDDLE:
        if (given.samples > 2 * data.size).all():
            models.append(_model(data, flows(given)))
        gains = Likelihood.with_gains(data.correlations, 0)
        models += [
            _model(data, decreasing(gains, one)) for one in (LAPLACIAN, NORMALISED_LAPLACIAN)
        ]
    if asked == "laplacian":
        return search(models)
    found = search([*models, *_of_adjacency(data, given)])
    return found and _with_square_root(found, data, given, fits)


def fits_of(data: Data, fits: ConditionalFits, asked: str | None) -> list[Candidate]:
    """Return the fits of the models that `--model` has `asked` for, the best first. If those are
    filters, the precision model comes last, as their rival."""
    found = _best_first(data, fits, asked)
    if found and all(one.fit for one in found):
        found.append(Candidate(first_score(data, fits), None))
    return found
