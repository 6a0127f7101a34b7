"""Fig. 2a: error as the graphs grow apart, on polynomial (P) and GMRF (M) signals."""

from jhgsr_cli.bench.experiments.tuned import as_changes
from jhgsr_cli.bench.protocol.claims import FAILURE, Claim, lead
from jhgsr_cli.bench.protocol.experiment import (
    DISTINCT_MOVES,
    NO_DATA,
    RANDOM_HIDDEN,
    UNIT_NORM,
    Axes,
    Curve,
    Experiment,
    Search,
    Variant,
    equal_tuning,
)
from jhgsr_cli.bench.protocol.instances import filters, first_graph, hidden_nodes, rewired
from jhgsr_cli.bench.protocol.settings import (
    AUTHORS,
    NORMALISE,
    Setting,
    common,
    one_of,
    overrides,
    pick,
    sampling_rules,
    weights,
)
from jhgsr_cli.bench.protocol.trial import Trial
from jhgsr_cli.methods.gaussian import AuthorsGaussian, Gaussian
from jhgsr_cli.methods.stationary import Stationary
from jhgsr_cli.simulation.cases import observe
from jhgsr_cli.simulation.graphs import observed_block
from jhgsr_cli.simulation.signal_models import gmrf_filter

MODELS = {"poly": "P", "mrf": "M"}


_JH_GSR = pick(AUTHORS, "beta", "gamma", "eta", "mu")
_MRF_WEIGHTS = {"gamma": 1e4, "eta": 25.0}

# The baselines as the authors' script runs them.
_BASELINES = {
    "fgl-signs": one_of("positive", "any", meaning="the signs that FGL allows"),
    "fgl-norm": one_of("matrix", "entrywise", meaning="the kind of 1-norm in FGL's penalties"),
    "lvgl-diagonal": one_of("penalised", "free", meaning="whether LVGL penalises the diagonal"),
    "lvgl-edges": one_of("signed", "magnitudes", meaning="whether LVGL's edges keep their signs"),
    **weights("lvgl-poly", "LVGL on polynomial signals", lam=5e-3, nu=5e-3),
    **weights("lvgl-mrf", "LVGL on GMRF signals", lam=1e-3, nu=1e-3),
    **weights("fgl-poly", "FGL on polynomial signals", lam=0.1, lam2=0.1),
    **weights("fgl-mrf", "FGL on GMRF signals", lam=1e-3, lam2=0.5),
}
# The forms that `jhgsr fit` offers. The tuned weights belong to these.
_TEXTBOOK_FORMS = {
    "fgl-signs": "any",
    "fgl-norm": "entrywise",
    "lvgl-diagonal": "free",
    "lvgl-edges": "magnitudes",
}
_TUNED_BASELINES = Variant(
    "tuned-baselines",
    "FGL and LVGL tuned",
    _TEXTBOOK_FORMS
    | as_changes("graph-similarity", "lvgl-poly", "lvgl-mrf", "fgl-poly", "fgl-mrf"),
)


def _fgl(t: Trial, model: str) -> Gaussian:
    return AuthorsGaussian(
        "fgl",
        **t.options(f"fgl-{model}"),
        positive=t["fgl-signs"] == "positive",
        matrix_norm=t["fgl-norm"] == "matrix",
    )


def _lvgl(t: Trial, model: str) -> Gaussian:
    return AuthorsGaussian(
        "lvgl",
        **t.options(f"lvgl-{model}"),
        penalise_diagonal=t["lvgl-diagonal"] == "penalised",
        keep_signs=t["lvgl-edges"] == "signed",
    )


def trial(t: Trial) -> None:
    first = first_graph(t)
    hidden = hidden_nodes(t, first)
    for x in t["share"]:
        graphs = rewired(t, first, t["graphs"], round(x * first.sum() / 2), x)
        t.control(x, observed_block(graphs, hidden))
        markov = [gmrf_filter(t.rng("gmrf", k), graph) for k, graph in enumerate(graphs)]
        for model, shapes in (("poly", filters(t, graphs)), ("mrf", markov)):
            case = observe(t.rng("signals", model, x), graphs, shapes, t["samples"], hidden)
            t.measure(f"PGL-{model}", x, Stationary("jh-gsr", **t.options("", model)), case)
            t.measure(f"LVGL-{model}", x, _lvgl(t, model), case)
            t.measure(f"FGL-{model}", x, _fgl(t, model), case)
            t.measure_added(x, case, model)


EXPERIMENT = Experiment(
    name="graph-similarity",
    table="graph_sim",
    figure="2a",
    title="Less similar graphs",
    x_header="x",
    curves=[
        Curve(f"{stem}-{model}", f"{label}-{letter}", label, line, case=model)
        for stem, label in {"PGL": "JH-GSR", "LVGL": "LVGL", "FGL": "FGL"}.items()
        for line, (model, letter) in enumerate(MODELS.items())
    ]
    + [NO_DATA],
    added_labels={"poly": "{}-P", "mrf": "{}-M"},
    axes=Axes(
        "Proportion of different links",
        y_log=True,
        point="a proportion of {}",
        y_range=(0.008, 1.1),
    ),
    legend="“-P” marks signals from a polynomial filter, and “-M” signals from a Gaussian Markov "
    "random field (GMRF).",
    settings={
        **common("rewirings"),
        **sampling_rules(connected="first"),
        "share": Setting(
            tuple(n / 20 for n in range(1, 9)),
            0,
            1,
            meaning="the share of the edges that are moved in each further graph",
        ),
        **weights(**AUTHORS),
        **overrides("poly", *_JH_GSR, whose="JH-GSR on polynomial signals"),
        **overrides("mrf", "beta", "mu", whose="JH-GSR on GMRF signals"),
        **weights("mrf", "JH-GSR on GMRF signals", **_MRF_WEIGHTS),
        **_BASELINES,
        "normalise": NORMALISE,
    },
    trial=trial,
    variants=[
        _TUNED_BASELINES,
        Variant(
            "positive-fgl",
            "LVGL and a non-negative FGL tuned",
            {**_TUNED_BASELINES.changes, "fgl-signs": "positive"},
        ),
        equal_tuning(_TEXTBOOK_FORMS | as_changes("graph-similarity")),
        RANDOM_HIDDEN,
        UNIT_NORM,
        DISTINCT_MOVES,
    ],
    claims=[
        Claim(
            "jh-gsr-worsens",
            "JH-GSR gets worse as the graphs grow apart",
            lambda v: v("PGL-poly", "PGL-mrf"),
            "rise",
        ),
        Claim(
            "fgl-worsens",
            "FGL gets worse as the graphs grow apart",
            lambda v: v("FGL-mrf"),
            "rise",
            ours="We judge FGL on GMRF signals, since the paper says that it fails on the others",
        ),
        Claim(
            "gmrf-is-easier",
            "JH-GSR does better on GMRF signals than on polynomial ones",
            lead("PGL-mrf", "PGL-poly"),
        ),
        Claim("beats-fgl", "JH-GSR beats FGL on GMRF signals", lead("PGL-mrf", "FGL-mrf")),
        Claim(
            "gaussian-fails",
            "LVGL and FGL cannot estimate the graphs from polynomial signals",
            {
                "for LVGL": lambda v: v("LVGL-poly") - FAILURE,
                "for FGL": lambda v: v("FGL-poly") - FAILURE,
            },
            margin=0,
            ours=f"We ask for an error above {FAILURE}, and the effect is how far it exceeds that",
        ),
    ],
)

SEARCHES = [
    Search(
        EXPERIMENT.name,
        f"{name}-{model}",
        (f"{name.upper()}-{model}",),
        {"lam": start, second: start},
        {"share": "0.1,0.3", **_TEXTBOOK_FORMS},
    )
    for name, second in (("lvgl", "nu"), ("fgl", "lam2"))
    for model, start in (("poly", 5e-3), ("mrf", 1e-3))
] + [
    Search(EXPERIMENT.name, model, (f"PGL-{model}",), start, {"share": "0.1,0.3"})
    for model, start in (("poly", _JH_GSR), ("mrf", _JH_GSR | _MRF_WEIGHTS))
]
