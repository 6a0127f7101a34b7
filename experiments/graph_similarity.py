"""Fig. 2a: error as the graphs grow apart, on polynomial (P) and GMRF (M) signals."""

from jhgsr_cli.estimators.auto.estimator import Auto
from jhgsr_cli.estimators.gaussian import AuthorsGaussian, Gaussian
from jhgsr_cli.estimators.stationary import Stationary
from jhgsr_cli.experiments.tuned import as_changes, tuned
from jhgsr_cli.protocol.claims import beats, grows
from jhgsr_cli.protocol.experiment import NO_DATA, Axes, Curve, Experiment, Search
from jhgsr_cli.protocol.instances import filters, first_graph, hidden_nodes, observe
from jhgsr_cli.protocol.settings import (
    AUTHORS,
    NORMALISE,
    Setting,
    common,
    overrides,
    pick,
    weights,
)
from jhgsr_cli.protocol.trial import Trial
from jhgsr_cli.protocol.variants import RANDOM_HIDDEN, UNIT_NORM, Variant, equal_tuning
from jhgsr_cli.simulation.graphs import observed_block, related_graphs
from jhgsr_cli.simulation.signals import gmrf_filter

MODELS = {"poly": "P", "mrf": "M"}


_AUTHORS_BASELINES = {
    "lvgl-poly.lam": 5e-3, "lvgl-poly.nu": 5e-3, "lvgl-mrf.lam": 1e-3, "lvgl-mrf.nu": 1e-3,
    "fgl-poly.lam": 0.1, "fgl-poly.lam2": 0.1, "fgl-mrf.lam": 1e-3, "fgl-mrf.lam2": 0.5,
}  # fmt: skip
_JH_GSR = pick(AUTHORS, "beta", "gamma", "eta", "mu")
_MRF_WEIGHTS = {"gamma": 1e4, "eta": 25.0}
_THROUGH_CVXPY = {"share": "0.05,0.2,0.4"}  # and with fewer trials, since a fit takes a second
_BASELINES = "lvgl-poly", "lvgl-mrf", "fgl-poly", "fgl-mrf"


def _fgl(t: Trial, model: str) -> Gaussian:
    options = t.options(f"fgl-{model}")
    if (t["fgl-signs"], t["fgl-norm"]) == ("any", "entrywise"):
        return Gaussian("fgl", **options)
    positive, matrix_norm = t["fgl-signs"] == "positive", t["fgl-norm"] == "matrix"
    return AuthorsGaussian("fgl", **options, positive=positive, matrix_norm=matrix_norm)


def trial(t: Trial) -> None:
    first = first_graph(t)
    hidden = hidden_nodes(t, first)
    for x in t.sweep("share"):
        graphs = related_graphs(
            t.rng("rewiring", x), first, t["graphs"], round(x * first.sum() / 2)
        )
        t.control(x, observed_block(graphs, hidden))
        markov = [gmrf_filter(t.rng("gmrf", k), graph) for k, graph in enumerate(graphs)]
        for model, shapes in (("poly", filters(t, graphs)), ("mrf", markov)):
            case = observe(t.rng("signals", model, x), graphs, shapes, t["samples"], hidden)
            t.measure(f"PGL-{model}", x, Stationary("jh-gsr", **t.options("", model)), case)
            t.measure(f"LVGL-{model}", x, Gaussian("lvgl", **t.options(f"lvgl-{model}")), case)
            t.measure(f"FGL-{model}", x, _fgl(t, model), case)
            t.measure(f"Auto-{model}", x, Auto(), case)


EXPERIMENT = Experiment(
    name="graph-similarity",
    table="graph_sim",
    figure="2a",
    title="Less similar graphs",
    x_header="x",
    curves=[
        Curve(f"{stem}-{model}", f"{label}-{letter}", group, line)
        for group, (stem, label) in enumerate(
            {"PGL": "JH-GSR", "LVGL": "LVGL", "FGL": "FGL"}.items()
        )
        for line, (model, letter) in enumerate(MODELS.items())
    ]
    + [
        Curve(f"Auto-{m}", f"auto-{letter}", -1, line, "auto")
        for line, (m, letter) in enumerate(MODELS.items())
    ]
    + [NO_DATA],
    axes=Axes("Proportion of different links", y_log=True),
    settings={
        **common("rewirings"),
        "share": Setting(tuple(n / 20 for n in range(1, 9)), 0, 1),
        **weights(**AUTHORS),
        **overrides("poly", *_JH_GSR),
        **overrides("mrf", "beta", "mu"),
        **weights("mrf", **_MRF_WEIGHTS),
        **tuned("graph-similarity", *_BASELINES),
        "fgl-signs": Setting("any", choices=("any", "positive")),
        "fgl-norm": Setting("entrywise", choices=("entrywise", "matrix")),
        "normalise": NORMALISE,
    },
    trial=trial,
    variants=[
        Variant(
            "authors",
            "the baselines' form and weights",
            {**_AUTHORS_BASELINES, **_THROUGH_CVXPY, "fgl-signs": "positive", "fgl-norm": "matrix"},
            trials=24,
        ),
        Variant(
            "positive-fgl",
            "the baselines' form and weights",
            {**_THROUGH_CVXPY, "fgl-signs": "positive"},
            trials=16,
        ),
        equal_tuning(as_changes("graph-similarity")),
        RANDOM_HIDDEN,
        UNIT_NORM,
    ],
    claims=[
        grows(
            "jh-gsr-worsens", "JH-GSR gets worse as the graphs grow apart", "PGL-poly", "PGL-mrf"
        ),
        grows("fgl-worsens", "FGL on GMRF signals gets worse as the graphs grow apart", "FGL-mrf"),
        beats(
            "gmrf-is-easier",
            "JH-GSR does better on GMRF signals than on polynomial ones",
            [("PGL-mrf", "PGL-poly")],
        ),
        beats("beats-fgl", "JH-GSR beats FGL on GMRF signals", [("PGL-mrf", "FGL-mrf")]),
        beats(
            "gaussian-fails",
            "LVGL and FGL are worse than JH-GSR on polynomial signals",
            [("PGL-poly", "LVGL-poly"), ("PGL-poly", "FGL-poly")],
        ),
    ],
)

SEARCHES = [
    Search(
        EXPERIMENT.name,
        f"{name}-{model}",
        (f"{name.upper()}-{model}",),
        {"lam": start, second: start},
        {"share": "0.1,0.3"},
    )
    for name, second in (("lvgl", "nu"), ("fgl", "lam2"))
    for model, start in (("poly", 5e-3), ("mrf", 1e-3))
] + [
    Search(EXPERIMENT.name, model, (f"PGL-{model}",), start, {"share": "0.1,0.3"})
    for model, start in (("poly", _JH_GSR), ("mrf", _JH_GSR | _MRF_WEIGHTS))
]
