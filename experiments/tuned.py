"""Weights that neither the paper nor its authors give, as `jhgsr tune` printed them.

Those of Figs. 1a to 2a were found under the settings of the variant `distinct-moves`, and for
Fig. 1a with `signs=any`.
"""

from jhgsr_cli.bench.protocol.settings import Setting, weights

TUNED: dict[str, dict[str, dict[str, float]]] = {
    "graph-similarity": {
        "lvgl-poly": {"lam": 0.5, "nu": 50},
        "lvgl-mrf": {"lam": 0.0032, "nu": 0.032},
        "fgl-poly": {"lam": 0.5, "lam2": 0.05},
        "fgl-mrf": {"lam": 0.001, "lam2": 0.0018},
        "poly": {"beta": 1, "gamma": 100, "eta": 10, "mu": 10000},
        "mrf": {"beta": 5.7, "gamma": 3200, "eta": 0.79, "mu": 5600},
    },
    "hidden-weight": {"": {"beta": 3200, "gamma": 180000, "eta": 100}},  # with --trials 24
    "n-graphs": {
        "jh-gsr": {"beta": 5.6, "gamma": 100, "eta": 10, "mu": 10000},
        "j-gsr": {"beta": 5.6, "mu": 180},
        "sh-gsr": {"gamma": 570, "mu": 10000},
        "s-gsr": {"mu": 320},
    },
    "hidden-nodes": {
        "": {"beta": 5.7, "eta": 0.32},
        "nn": {"beta": 3.2, "mu": 10000},
        "j-gsr": {"beta": 5.7, "mu": 180},
    },
    "students": {
        "jh-gsr": {"beta": 25, "gamma": 75, "eta": 1, "mu": 1000},
        "sh-gsr": {"gamma": 24, "mu": 1000},
    },
    "votes": {
        "sh-gsr": {"gamma": 15, "mu": 30},
        "j-gsr": {"beta": 0.0016, "mu": 30},
        "jh-gsr": {"beta": 0.0016, "gamma": 15, "eta": 3, "mu": 30},
        "j-lvgl": {"lam": 0.18, "lam2": 0.0001, "nu": 100, "nu2": 1e-06},
    },
    "votes-dense": {  # tuned alike, on covariances and against a reference with μ = 10³
        "sh-gsr": {"gamma": 50000, "mu": 10000},
        "j-gsr": {"beta": 0.28, "mu": 320},
        "jh-gsr": {"beta": 0.28, "gamma": 160, "eta": 32, "mu": 320},
        "j-lvgl": {"lam": 1e-06, "lam2": 0.001, "nu": 0.0018, "nu2": 1e-05},
    },
}


def tuned(study: str, *prefixes: str) -> dict[str, Setting]:
    """Return a study's tuned weights as settings: all of them, or those under these prefixes."""
    return {
        key: s
        for prefix, found in TUNED[study].items()
        if prefix in prefixes or not prefixes
        for key, s in weights(prefix, **found).items()
    }


def as_changes(study: str, *prefixes: str) -> dict[str, float]:
    """Return those tuned weights as the changes that a variant makes."""
    return {key: setting.default for key, setting in tuned(study, *prefixes).items()}
