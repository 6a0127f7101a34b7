"""What users would otherwise run to find hidden nodes."""

import warnings

import numpy as np
from sklearn.decomposition import FactorAnalysis

from jhgsr_cli.support.arrays import Bools, Floats
from measurements.scorecard.measures import Instance, Measures, recovery
from measurements.scorecard.rankers import selected, standardised

_MOST_FACTORS, _LOADED = 10, 0.3  # of a factor's largest loading


def _varimax(table: Floats) -> Floats:
    """Return a factor model's loadings, for the number of factors that has the least BIC."""
    (count, size), lengths = table.shape, {}
    for rank in range(1, min(_MOST_FACTORS, size // 3) + 1):
        model = FactorAnalysis(rank, rotation="varimax", random_state=0).fit(table)
        lengths[-count * model.score(table) + size * rank * np.log(count) / 2] = model
    return np.asarray(lengths[min(lengths)].components_)


def _low_rank(table: Floats) -> Floats:
    values, vectors = np.linalg.eigh(
        selected(np.asarray(np.corrcoef(table, rowvar=False)), len(table), latent=True)[1]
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
    less, complete = (np.vstack(list(map(standardised, one.tables))) for one in (instance, whole))
    for name, finder in FINDERS.items():
        with warnings.catch_warnings(action="ignore"):
            links, invented = _as_links(finder(less), len(instance.tables)), len(finder(complete))
        found[f"{name}: F1"] = dict(recovery(instance, links, None))["best F1"]
        found[f"{name}: factors anyway"] = invented, 1
    return found
