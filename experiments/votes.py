"""Figs. 3b and 3c: the Swiss cantons' networks in two periods, from a share of the votes.

There is no true graph. The reference is S-GSR on all votes and all cantons. The default choices are
those under which some method gains most on a guess without data: see benchmarks/votes_protocols.py.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from jhgsr_cli.arrays import Floats, Ints, correlations_of, diagonals, unit_peak
from jhgsr_cli.data.sources import CANTONS
from jhgsr_cli.errors import InputError
from jhgsr_cli.estimators.auto.estimator import Auto
from jhgsr_cli.estimators.estimate import Estimate
from jhgsr_cli.estimators.gaussian import Gaussian
from jhgsr_cli.estimators.stationary import Stationary
from jhgsr_cli.experiments.tuned import as_changes, tuned
from jhgsr_cli.pairs import edges_of
from jhgsr_cli.protocol.claims import Claim, alike, average, beats
from jhgsr_cli.protocol.experiment import Axes, Curve, Experiment, Search
from jhgsr_cli.protocol.settings import NORMALISE, Setting, pick, weights
from jhgsr_cli.protocol.trial import Case, Trial
from jhgsr_cli.protocol.variants import Variant
from jhgsr_cli.simulation.graphs import observed_block

METHODS = {"GSRH": "sh-gsr", "JGSR": "j-gsr", "PGL": "jh-gsr", "Joint-GL": "j-lvgl"}
GRAPHS = ("G1", "G2")
MATRICES = ("covariance", "correlation", "uncentred")
_FAINT = 0.01  # of the largest weight: no edge of the reference


def both(*stems: str) -> list[str]:
    return [f"{graph}-{stem}" for stem in stems for graph in GRAPHS]


def periods(data: Mapping[str, Floats], settings: Mapping[str, Any]) -> list[Floats]:
    """The two periods' yes shares, votes × chosen cantons."""
    years, shares = data["years"], data["shares"]
    parts = [shares[years <= settings["split"]], shares[years > settings["split"]]]
    if min(map(len, parts)) * min(settings["percent"]) / 100 < 3:
        raise InputError(
            f"a split after {settings['split']} leaves {len(parts[0])} and {len(parts[1])} votes, "
            "which is too few"
        )
    return parts


def covariances(signals: list[Floats], kind: str) -> Floats:
    """Of one of the `MATRICES`, each scaled to mean variance 1.

    Centring across cantons, as well as over time, would make the complete graph commute exactly.
    """
    uncentred = kind == "uncentred"
    matrices = np.array([x.T @ x if uncentred else np.cov(x, rowvar=False) for x in signals])
    if kind == "correlation":
        return correlations_of(matrices)
    return np.asarray(matrices / diagonals(matrices).mean(axis=1)[:, None, None])


def _hidden_cantons(t: Trial) -> Ints:
    cantons, named = t["cantons"], [c for c in t["hidden-cantons"] if c != "random"]
    if len(cantons) - t["hidden"] < 3:
        raise InputError(f"hiding {t['hidden']} of {len(cantons)} cantons leaves fewer than 3")
    if not named:
        return t.rng("hidden").permutation(len(cantons))[: t["hidden"]]
    if len(named) != t["hidden"] or not set(named) <= set(cantons):
        raise InputError(f"hidden-cantons must name {t['hidden']} of the cantons in use")
    return np.array([cantons.index(canton) for canton in named])


@lru_cache(maxsize=1)
def _reference(
    method: Stationary, matrices: bytes, shape: tuple[int, ...], solver: str
) -> Estimate:
    """It is the same in every trial, and can take longer than the rest of a narrowed one."""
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
    for x in t.sweep("percent"):
        kept = [
            np.delete(
                t.rng("votes", k).permutation(period)[: round(len(period) * x / 100)],
                hidden,
                axis=1,
            )
            for k, period in enumerate(signals)
        ]
        case = Case(
            covariances(kept, t["matrix"]), np.array([len(period) for period in kept]), truth
        )
        for stem, name in METHODS.items():
            method = (
                Gaussian(name, **t.options(name))
                if name == "j-lvgl"
                else Stationary(name, **t.options("", name))
            )
            t.measure(both(stem), x, method, case)
        t.measure(both("Auto"), x, Auto(), case)
        t.control(x, truth, columns=both("complete"))
        for k, graph in enumerate(GRAPHS):
            t.record(f"{graph}-isolated", x, isolated[k], reference)
            t.record(f"{graph}-density", x, density[k], reference)


def canton_networks(
    data: Mapping[str, Floats], settings: Mapping[str, Any]
) -> tuple[Floats, list[str], list[str]]:
    """JH-GSR on all votes and cantons: the two graphs, their names and their nodes."""
    method = Stationary("jh-gsr", **Trial("", 0, 0, settings, ()).options("", "jh-gsr"))
    graphs = method.estimate(
        covariances(periods(data, settings), settings["matrix"]), None, "fast"
    ).graphs
    names = [
        f"{settings['first-year']}–{settings['split']}",
        f"{settings['split'] + 1}–{settings['last-year']}",
    ]
    return graphs, names, [canton.upper() for canton in settings["cantons"]]


def _best(rivals: list[str]) -> list[tuple[str, str]]:
    return [(f"{graph}-PGL", f"{graph}-{rival}") for graph in GRAPHS for rival in rivals]


CLAIMS = {
    2: [
        beats(
            "short-period-is-harder",
            "SH-GSR is worse on the second graph, which has fewer votes",
            [("G1-GSRH", "G2-GSRH")],
        ),
        alike(
            "joint-errors-alike", "J-GSR's errors on the two graphs are alike", "G1-JGSR", "G2-JGSR"
        ),
        Claim(
            "joint-beats-separate",
            "J-GSR beats SH-GSR on average over the two graphs",
            lambda v: (v("G1-GSRH") + v("G2-GSRH") - v("G1-JGSR") - v("G2-JGSR")) / 2,
        ),
        beats(
            "best", "JH-GSR beats SH-GSR and J-GSR on both voting graphs", _best(["GSRH", "JGSR"])
        ),
        beats("beats-j-lvgl", "JH-GSR beats J-LVGL on both voting graphs", _best(["Joint-GL"])),
    ],
    4: [
        Claim(
            "four-is-harder",
            "Every method is worse with four hidden cantons than with two",
            lambda v: np.hstack(
                [average(v(*both(m))) - average(v(*both(m), table="votes")) for m in METHODS]
            ),
            other_tables=("votes",),
        ),
        Claim(
            "hidden-model-resists",
            "From two hidden cantons to four, J-GSR loses more than JH-GSR and SH-GSR do",
            lambda v: np.hstack(
                [
                    average(v(*both("JGSR")) - v(*both(m)))
                    - average(v(*both("JGSR"), table="votes") - v(*both(m), table="votes"))
                    for m in ("PGL", "GSRH")
                ]
            ),
            other_tables=("votes",),
        ),
        beats("best", "JH-GSR is best on both voting graphs", _best(["GSRH", "JGSR", "Joint-GL"])),
    ],
}

_DENSE_REFERENCE = {"matrix": "covariance", "reference.mu": 1e3, **as_changes("votes-dense")}
VARIANTS = [
    Variant("covariance", "the matrix", {"matrix": "covariance"}),
    Variant("correlation", "the matrix", {"matrix": "correlation"}),
    Variant("early-split", "the periods", {"split": 2010}),
    Variant("other-weights", "the open weights", _DENSE_REFERENCE),
    Variant("unit-peak", "the normalisation", {"normalise": "peak"}),
]


def _experiment(hidden: int, table: str, figure: str) -> Experiment:
    return Experiment(
        name=f"votes-{hidden}",
        table=table,
        figure=figure,
        title=f"Swiss votes, {hidden} cantons hidden",
        x_header="xaxis",
        curves=[
            Curve(f"{graph}-{stem}", f"{graph} {name.upper()}", group, line)
            for line, graph in enumerate(GRAPHS)
            for group, (stem, name) in enumerate(METHODS.items())
        ]
        + [
            Curve(f"{graph}-complete", f"{graph} no data", kind="extra", control=True)
            for graph in GRAPHS
        ]
        + [
            Curve(f"{graph}-{what}", f"{graph} reference {what}", kind="extra")
            for what in ("density", "isolated")
            for graph in GRAPHS
        ]
        + [
            Curve(f"{graph}-Auto", f"{graph} auto", -1, line, "auto")
            for line, graph in enumerate(GRAPHS)
        ],
        axes=Axes("Percentage of samples", "Normalised error"),
        settings={
            "percent": Setting((70, 75, 80, 85, 90), 1, 100),
            "hidden": Setting(hidden, 0, 23),
            "first-year": Setting(2000, 1848, 9999),
            "last-year": Setting(2020, 1848, 9999),
            "split": Setting(2014, 1848, 9999),
            "cantons": Setting(tuple(c for c in CANTONS if c != "ju"), choices=CANTONS),
            "matrix": Setting("uncentred", choices=MATRICES),
            "normalise": replace(NORMALISE, default="norm"),
            "hidden-cantons": Setting(("random",), choices=("random", *CANTONS)),
            **weights(alpha=1, rounds=1, degree="all"),
            **weights("reference", mu=30),
            **tuned("votes"),
        },
        trial=trial,
        claims=CLAIMS[hidden],
        variants=VARIANTS,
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
