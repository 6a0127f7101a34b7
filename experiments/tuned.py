"""Weights that neither the paper nor its authors give, as `jhgsr tune` printed them."""

from jhgsr_cli.experiments.settings import Setting, weights

TUNED: dict[str, dict[str, dict[str, float]]] = {
    "graph-similarity": {
        p: dict(lam=1e-3, nu=1e-3) if p[0] == "l" else dict(lam=1e-3, lam2=1e-3)
        for p in ("lvgl-poly", "lvgl-mrf", "fgl-poly", "fgl-mrf")
    },
    "votes": {
        "sh-gsr": dict(gamma=500, mu=1e3),
        "j-gsr": dict(beta=0.5, mu=1e3),
        "jh-gsr": dict(beta=0.5, gamma=500, eta=100, mu=1e3),
        "j-lvgl": dict(lam=0.01, lam2=0.01, nu=0.1, nu2=0.01),
    },
    "auto": {
        p: dict(beta=10, gamma=100, eta=10, mu=1e4)
        for p in [
            "paper",
            "few-samples",
            "random-hidden",
            "hub-hidden",
            "three-hidden",
            "gmrf",
            "students",
            "heat-adjacency",
            "heat-laplacian",
            "weighted",
            "scale-free",
            "small-world",
            "dense",
            "12-nodes",
            "40-nodes",
            "one-graph",
            "none-hidden",
            "unrelated",
        ]
    },
}


def tuned(study: str) -> dict[str, Setting]:
    return {
        key: s
        for prefix, found in TUNED[study].items()
        for key, s in weights(prefix, **found).items()
    }
