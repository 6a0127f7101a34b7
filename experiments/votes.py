"""Figs. 3b and 3c: the Swiss cantons' networks in two periods, from a share of the votes.

The authors published no script for these figures, so most of the protocol is ours.
There is no true graph. The reference is S-GSR on all votes and all cantons. The default choices are
those under which some method gains most on a guess without data, which
measurements/votes_protocols.py searches for.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from jhgsr_cli.bench.experiments.tuned import as_changes, tuned
from jhgsr_cli.bench.protocol.claims import ALIKE, Claim, Effect, alike, lead
from jhgsr_cli.bench.protocol.experiment import Axes, Curve, Experiment, Search, Variant
from jhgsr_cli.bench.protocol.settings import AUTHORS, NORMALISE, Setting, pick, weights
from jhgsr_cli.bench.protocol.trial import Trial
from jhgsr_cli.data.sources import CANTONS
from jhgsr_cli.methods.estimate import Estimate
from jhgsr_cli.methods.gaussian import Gaussian
from jhgsr_cli.methods.stationary import Stationary
from jhgsr_cli.simulation.cases import Case
from jhgsr_cli.simulation.graphs import observed_block
from jhgsr_cli.support.arrays import Floats, Ints, correlations_of, diagonals, unit_peak
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.pairs import edges_of

METHODS = {"GSRH": "sh-gsr", "JGSR": "j-gsr", "PGL": "jh-gsr", "Joint-GL": "j-lvgl"}
GRAPHS = ("G1", "G2")
MATRICES = ("covariance", "correlation", "uncentred")
_PAPERS_AXIS = 0.25, 0.78
# A sister experiment, in andreibuciulea/topoIDhidden, hides these in turn. It has no fourth.
_FIXED_CANTONS = "fr", "ar", "sz"
_FAINT = 0.01  # of the largest weight: no edge of the reference


def both(*stems: str) -> list[str]:
    return [f"{graph}-{stem}" for stem in stems for graph in GRAPHS]


def periods(data: Mapping[str, Floats], settings: Mapping[str, Any]) -> list[Floats]:
    """Return the two periods' shares of yes, each as votes × chosen cantons."""
    years, shares = data["years"], data["shares"]
    parts = [shares[years <= settings["split"]], shares[years > settings["split"]]]
    if min(map(len, parts)) * min(settings["percent"]) / 100 < 3:
        raise InputError(
            f"a split after {settings['split']} leaves {len(parts[0])} and {len(parts[1])} votes, "
            "which is too few"
        )
    return parts


def covariances(signals: list[Floats], kind: str) -> Floats:
    """Return each period's matrix of the given kind, one of `MATRICES`, scaled to mean variance 1.

    Centring across cantons, as well as over time, would make the complete graph commute exactly.
    """
    uncentred = kind == "uncentred"
    matrices = np.array([x.T @ x if uncentred else np.cov(x, rowvar=False) for x in signals])
    if kind == "correlation":
        return correlations_of(matrices)
    return np.asarray(matrices / diagonals(matrices).mean(axis=1)[:, None, None])


def _hidden_cantons(t: Trial) -> Ints:
    """Return the named cantons, or random ones. `fixed` puts those of `_FIXED_CANTONS` that are in
    use before the random ones."""
    cantons, named = t["cantons"], [c for c in t["hidden-cantons"] if c != "random"]
    if len(cantons) - t["hidden"] < 3:
        raise InputError(f"hiding {t['hidden']} of {len(cantons)} cantons leaves fewer than 3")
    if named == ["fixed"]:
        named = [canton for canton in _FIXED_CANTONS if canton in cantons]
    elif named and (len(named) != t["hidden"] or not set(named) <= set(cantons)):
        raise InputError(f"hidden-cantons must name {t['hidden']} of the cantons in use")
    first = [cantons.index(canton) for canton in named]
    others = [node for node in t.rng("hidden").permutation(len(cantons)) if node not in first]
    return np.array(first + others)[: t["hidden"]]


@lru_cache(maxsize=1)
def _reference(
    method: Stationary, matrices: bytes, shape: tuple[int, ...], solver: str
) -> Estimate:
    """Fit the reference graphs once. They are the same in every trial."""
    return method.estimate(np.frombuffer(matrices).reshape(shape).copy(), None, solver)


def trial(t: Trial) -> None:
    signals, hidden = periods(t.data, t.settings), _hidden_cantons(t)
    separate = Stationary("s-gsr", **t.options("", "reference"))
    matrices = covariances(signals, t["matrix"])
    reference = _reference(separate, matrices.tobytes(), matrices.shape, t.solver)
    truth = observed_block(reference.graphs, hidden)
    linked = 1.0 * (unit_peak(reference.graphs) > _FAINT)
    density = edges_of(observed_block(linked, hidden)).mean(axis=1)
    isolated = 1 - linked.any(axis=1).mean(axis=1)
    for x in t["percent"]:
        kept = [
            np.delete(
                t.rng("votes", k).permutation(period)[: round(len(period) * x / 100)],
                hidden,
                axis=1,
            )
            for k, period in enumerate(signals)
        ]
        samples, centred = np.array([len(period) for period in kept]), t["matrix"] != "uncentred"
        case = Case(covariances(kept, t["matrix"]), samples, truth, rows=kept, centred=centred)
        for stem, name in METHODS.items():
            method = (
                Gaussian(name, **t.options(name))
                if name == "j-lvgl"
                else Stationary(name, **t.options("", name))
            )
            t.measure(both(stem), x, method, case)
        t.measure_added(x, case, GRAPHS)
        t.control(x, truth, columns=both("complete"))
        for k, graph in enumerate(GRAPHS):
            t.record(f"{graph}-isolated", x, isolated[k], reference)
            t.record(f"{graph}-density", x, density[k], reference)


def canton_networks(
    data: Mapping[str, Floats], settings: Mapping[str, Any]
) -> tuple[Floats, list[str], list[str]]:
    """Fit JH-GSR to all votes and cantons, and return the two graphs, their
    names and their nodes."""
    method = Stationary("jh-gsr", **Trial("", 0, 0, settings, ()).options("", "jh-gsr"))
    graphs = method.estimate(
        covariances(periods(data, settings), settings["matrix"]), None, "fast"
    ).graphs
    names = [
        f"{settings['first-year']}–{settings['split']}",
        f"{settings['split'] + 1}–{settings['last-year']}",
    ]
    return graphs, names, [canton.upper() for canton in settings["cantons"]]


def _loss(*stems: str) -> Effect:
    """Return by how much these methods' error grows from two hidden cantons to four."""
    return lambda v: v(*both(*stems)) - v(*both(*stems), table="votes")


_NO_SIZE = "The paper does not say by how much, so we test only the direction"
_NAMES = {stem: name.upper() for stem, name in METHODS.items()}
CLAIMS = {
    2: [
        Claim(
            "short-period-is-harder",
            "SH-GSR is much worse on the second graph, which has fewer votes",
            lead("G1-GSRH", "G2-GSRH"),
            ours=_NO_SIZE,
        ),
        Claim(
            "joint-errors-alike",
            "J-GSR's errors on the two graphs are alike",
            alike("G1-JGSR", "G2-JGSR"),
            margin=0,
            ours=ALIKE,
        ),
        Claim(
            "joint-beats-separate",
            "J-GSR beats SH-GSR on average over the two graphs",
            lead(both("JGSR"), both("GSRH")),
        ),
        Claim(
            "best",
            "JH-GSR beats both SH-GSR and J-GSR",
            {f"against {_NAMES[s]}": lead(both("PGL"), both(s)) for s in ("GSRH", "JGSR")},
        ),
        Claim(
            "beats-j-lvgl",
            "JH-GSR is far better than J-LVGL",
            lead(both("PGL"), both("Joint-GL")),
            ours=_NO_SIZE,
        ),
    ],
    4: [
        Claim(
            "four-is-harder",
            "Every method is worse with four hidden cantons than with two",
            {f"for {name}": _loss(stem) for stem, name in _NAMES.items()},
            other_tables=("votes",),
        ),
        Claim(
            "j-lvgl-too-high",
            "J-LVGL's error on the second graph is too high to plot",
            lambda v: v("G2-Joint-GL") - _PAPERS_AXIS[1],
            margin=0,
            ours=f"The effect is how far it exceeds {_PAPERS_AXIS[1]}, where the paper's axis ends",
        ),
        Claim(
            "hidden-model-resists",
            "From two hidden cantons to four, the methods that model them lose less than J-GSR",
            lambda v: _loss("JGSR")(v) - _loss("PGL", "GSRH")(v),
            ours="We leave out J-LVGL, as the paper does for the second graph",
            other_tables=("votes",),
        ),
        Claim(
            "best",
            "JH-GSR beats each other method on both graphs",
            {
                f"against {_NAMES[stem]} on {graph}": lead(f"{graph}-PGL", f"{graph}-{stem}")
                for graph in GRAPHS
                for stem in ("GSRH", "JGSR", "Joint-GL")
            },
        ),
    ],
}

_DENSE_REFERENCE = {"matrix": "covariance", "reference.mu": 1e3, **as_changes("votes-dense")}
# What the authors do in their other scripts. Under it no method beats a guess that reads no data.
_COMMON_SETTINGS = {"rounds": AUTHORS["rounds"], "normalise": "peak"} | {
    key: AUTHORS[key.partition(".")[2]]
    for key in ("reference.mu", *as_changes("votes", "sh-gsr", "j-gsr", "jh-gsr"))
}
VARIANTS = [
    Variant("covariance", "covariance matrices", {"matrix": "covariance"}),
    Variant("correlation", "correlation matrices", {"matrix": "correlation"}),
    Variant("early-split", "the periods split after 2010", {"split": 2010}),
    Variant("fixed-cantons", "fixed hidden cantons", {"hidden-cantons": "fixed"}),
    Variant("other-weights", "a denser reference", _DENSE_REFERENCE),
    Variant("unit-peak", "graphs scaled to largest edge 1", {"normalise": "peak"}),
    Variant("common-settings", "the other scripts' settings", _COMMON_SETTINGS, trials=10),
]


def _experiment(hidden: int, table: str, figure: str) -> Experiment:
    return Experiment(
        name=f"votes-{hidden}",
        table=table,
        figure=figure,
        title=f"Swiss votes, {hidden} cantons hidden",
        x_header="xaxis",
        curves=[
            Curve(f"{graph}-{stem}", f"{graph} {name.upper()}", name.upper(), line, case=graph)
            for line, graph in enumerate(GRAPHS)
            for stem, name in METHODS.items()
        ]
        + [
            Curve(f"{graph}-complete", f"{graph} no data", kind="extra", control=True, case=graph)
            for graph in GRAPHS
        ]
        + [
            Curve(f"{graph}-{what}", f"{graph} reference {what}", kind="extra")
            for what in ("density", "isolated")
            for graph in GRAPHS
        ],
        added_labels={graph: graph + " {}" for graph in GRAPHS},
        axes=Axes(
            "Percentage of samples",
            "Normalised error",
            point="{} % of the votes",
            y_range=_PAPERS_AXIS,
        ),
        legend="G1 is the cantons' network in the first period, and G2 that in the second, which "
        "has fewer votes.",
        settings={
            "percent": Setting(
                (70, 75, 80, 85, 90), 1, 100, meaning="the percentage of the votes that a fit sees"
            ),
            "hidden": Setting(hidden, 0, 23, meaning="the number of hidden cantons"),
            "first-year": Setting(
                2000, 1848, 9999, meaning="the year in which the first period begins"
            ),
            "last-year": Setting(
                2020, 1848, 9999, meaning="the year in which the second period ends"
            ),
            "split": Setting(2014, 1848, 9999, meaning="the last year of the first period"),
            "cantons": Setting(
                tuple(c for c in CANTONS if c != "ju"),
                choices=CANTONS,
                meaning="the nodes, by default all but ju",
            ),
            "matrix": Setting(
                "uncentred", choices=MATRICES, meaning="the matrix that the methods get"
            ),
            "normalise": replace(NORMALISE, default="norm"),
            "hidden-cantons": Setting(
                ("random",),
                choices=("random", "fixed", *CANTONS),
                meaning="the cantons to hide, where `fixed` means fr, ar, sz and then random ones",
            ),
            **weights(alpha=1, rounds=1, degree="all"),
            **weights("reference", "the reference graphs", mu=30),
            **tuned("votes"),
        },
        trial=trial,
        claims=CLAIMS[hidden],
        variants=VARIANTS,
        basis="ours",
        stream="votes",
        data_set=lambda settings: "swissvotes",
    )


TWO_HIDDEN, FOUR_HIDDEN = _experiment(2, "votes", "3b"), _experiment(4, "votes_4h", "3c")

_START = {"beta": 0.5, "gamma": 15, "eta": 3, "mu": 30}
_STARTS = {
    "sh-gsr": pick(_START, "gamma", "mu"),
    "j-gsr": pick(_START, "beta", "mu"),
    "jh-gsr": pick(_START, *_START),
    "j-lvgl": {"lam": 0.1, "lam2": 0.01, "nu": 100, "nu2": 1e-6},  # a small ν leaves no edge
}
SEARCHES = [
    Search("votes-2", name, tuple(both(stem)), _STARTS[name], {"percent": "80", "hidden": "3"})
    for stem, name in METHODS.items()
]
