"""What users would otherwise run, in its fair form."""

import contextlib
import io
import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from gglasso.problem import glasso_problem
from scipy.stats import rankdata
from sklearn.covariance import GraphicalLassoCV, LedoitWolf
from sklearn.decomposition import FactorAnalysis

from jhgsr_cli.support.arrays import Bools, Floats, correlations_of, transposed, without_diagonal
from measurements.scorecard.measures import Instance, Measures, ranking, recovery

Tables = Sequence[Floats]
_GRID = {
    "lambda1_range": np.geomspace(1, 0.01, 7),
    "mu1_range": np.geomspace(3, 0.03, 5),
}
_MOST_FACTORS, _LOADED = 10, 0.3  # of a factor's largest loading


def _standardised(table: Floats) -> Floats:
    return np.asarray((table - table.mean(axis=0)) / table.std(axis=0))


def _correlation(tables: Tables) -> Floats:
    return np.array([np.corrcoef(table, rowvar=False) for table in tables])


def _scikit_learn(tables: Tables, estimator: type) -> Floats:
    def precision(table: Floats) -> Floats:
        try:
            return np.asarray(estimator().fit(table).precision_)
        except FloatingPointError:  # the graphical lasso gives up on ill-conditioned data
            return np.asarray(LedoitWolf().fit(table).precision_)

    return correlations_of(np.array([precision(_standardised(table)) for table in tables]))


def _selected(matrix: Floats, samples: int, latent: bool) -> tuple[Floats, Floats]:
    """Return GGLasso's Θ and L, with the penalties that its extended BIC chooses."""
    problem = glasso_problem(matrix, samples, reg=None, latent=latent)
    grid = {key: value for key, value in _GRID.items() if latent or key != "mu1_range"}
    with contextlib.redirect_stdout(io.StringIO()):
        problem.model_selection(modelselect_params=grid, tol=1e-5, rtol=1e-4)
    return problem.solution.precision_, problem.solution.lowrank_


def _gglasso(tables: Tables, latent: bool) -> Floats:
    pairs = zip(_correlation(tables), map(len, tables), strict=True)
    return correlations_of(np.array([_selected(*pair, latent)[0] for pair in pairs]))


def _clr(tables: Tables) -> Floats:
    """Faith and others' context likelihood: the Gaussian mutual information of the ranks,
    standardised within each node's row."""
    squares = without_diagonal(_correlation([rankdata(table, axis=0) for table in tables])) ** 2
    information = -np.log1p(-np.minimum(squares, 1 - 1e-12))
    scores = (information - information.mean(axis=2, keepdims=True)) / information.std(
        axis=2, keepdims=True
    )
    return np.hypot(np.maximum(scores, 0), np.maximum(transposed(scores), 0))


def _autoregression(tables: Tables) -> Floats:
    """Return the t values of a ridge regression of each row on the one before."""

    def t_values(table: Floats) -> Floats:
        before, after = table[:-1], table[1:]
        inverse = np.linalg.inv(before.T @ before + np.eye(table.shape[1]))
        slopes = inverse @ before.T @ after
        return np.asarray(
            np.abs(slopes)
            / np.sqrt(np.outer(np.diag(inverse), (after - before @ slopes).var(axis=0)))
        )

    values = np.array([t_values(_standardised(table)) for table in tables])
    return np.maximum(values, transposed(values))


RANKERS: dict[str, Callable[[Tables], Floats]] = {
    "correlation": _correlation,
    "Ledoit–Wolf": partial(_scikit_learn, estimator=LedoitWolf),
    "GraphicalLassoCV": partial(_scikit_learn, estimator=GraphicalLassoCV),
    "GGLasso": partial(_gglasso, latent=False),
    "GGLasso, latent": partial(_gglasso, latent=True),
    "CLR": _clr,
    "VAR": _autoregression,
}


def rankings(instance: Instance) -> Measures:
    """Score each peer. Conditions that share a true graph get the mean of its estimates."""
    shared, found = not np.ptp(instance.truth, axis=0).any(), {}
    for name, ranker in RANKERS.items():
        with warnings.catch_warnings(action="ignore"):
            sizes = np.abs(ranker(instance.tables))
        found[name] = ranking(
            instance, np.broadcast_to(sizes.mean(axis=0), sizes.shape) if shared else sizes
        )
    return found


def seconds(instance: Instance, ranker: str) -> float:
    """Return the processor time that a peer takes."""
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        RANKERS[ranker](instance.tables)
    return time.process_time() - start


def _varimax(table: Floats) -> Floats:
    """Return a factor model's loadings, for the number of factors that has the least BIC."""
    (count, size), lengths = table.shape, {}
    for rank in range(1, min(_MOST_FACTORS, size // 3) + 1):
        model = FactorAnalysis(rank, rotation="varimax", random_state=0).fit(table)
        lengths[-count * model.score(table) + size * rank * np.log(count) / 2] = model
    return np.asarray(lengths[min(lengths)].components_)


def _low_rank(table: Floats) -> Floats:
    values, vectors = np.linalg.eigh(
        _selected(_correlation([table])[0], len(table), latent=True)[1]
    )
    return np.asarray(vectors.T[values > 1e-6])


def _as_links(loadings: Floats, graphs: int) -> Bools:
    sizes = np.abs(loadings)
    return np.tile(sizes > _LOADED * sizes.max(axis=1, keepdims=True), (graphs, 1, 1))


FINDERS = {"varimax": _varimax, "GGLasso, latent": _low_rank}


def hidden_nodes(whole: Instance, node: int) -> Measures:
    """Score each peer, on all conditions together, by its factor that is most like the withheld
    node. Also count the factors that it finds when nothing is withheld."""
    instance, found = whole.without([node]), Measures()
    less, complete = (np.vstack(list(map(_standardised, one.tables))) for one in (instance, whole))
    for name, finder in FINDERS.items():
        with warnings.catch_warnings(action="ignore"):
            links, invented = _as_links(finder(less), len(instance.tables)), len(finder(complete))
        found[f"{name}: F1"] = dict(recovery(instance, links, None))["best F1"]
        found[f"{name}: factors anyway"] = invented, 1
    return found
