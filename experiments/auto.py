"""This project's own experiments: `auto` against JH-GSR, case by case.

The main cases change one thing in the paper's common set-up, and have an ablation. The transfer
cases change what `auto` might silently rely on, and hide a random node.
"""

from dataclasses import dataclass, replace

import numpy as np

from jhgsr_cli.bench.experiments import students
from jhgsr_cli.bench.experiments.tuned import tuned
from jhgsr_cli.bench.protocol.experiment import NO_DATA, Axes, Curve, Experiment, Search
from jhgsr_cli.bench.protocol.instances import observe
from jhgsr_cli.bench.protocol.settings import AUTHORS, Setting, pick
from jhgsr_cli.bench.protocol.trial import Case, Trial
from jhgsr_cli.methods.auto.estimator import Auto
from jhgsr_cli.methods.stationary import Stationary
from jhgsr_cli.simulation import graphs as models
from jhgsr_cli.simulation import signals
from jhgsr_cli.support.arrays import Floats, Ints


@dataclass(frozen=True)
class Scenario:
    hide: str = "random"
    hidden: int = 1
    samples: int = 10_000
    graphs: int = 3
    nodes: int = 20
    model: str = "random"
    signals: str = "polynomial"


MAIN_CASES = {
    "paper": Scenario(hide="lowest"),
    "few-samples": Scenario(hide="lowest", samples=1000),
    "random-hidden": Scenario(),
    "hub-hidden": Scenario(hide="highest"),
    "three-hidden": Scenario(hidden=3),
    "gmrf": Scenario(hide="lowest", signals="gmrf"),
    "students": Scenario(model="students"),
}
TRANSFER_CASES = {
    "heat-adjacency": Scenario(signals="heat-adjacency"),
    "heat-laplacian": Scenario(signals="heat-laplacian"),
    "weighted": Scenario(model="weighted"),
    "scale-free": Scenario(model="scale-free"),
    "small-world": Scenario(model="small-world"),
    "dense": Scenario(model="dense"),
    "12-nodes": Scenario(nodes=12),
    "40-nodes": Scenario(nodes=40, hidden=2),
    "one-graph": Scenario(graphs=1),
    "none-hidden": Scenario(hidden=0),
    "unrelated": Scenario(model="unrelated"),
}
SCENARIOS = MAIN_CASES | TRANSFER_CASES
_AUTHORS_BY_CASE = {"students": students.WEIGHTS, "gmrf": AUTHORS | {"gamma": 1e4, "eta": 25}}
_PLAIN = Auto("stationary", model_hidden=False)
ABLATIONS = {
    "no-hidden-model": _PLAIN,
    "no-sharing": replace(_PLAIN, share=False),
    "no-noise-weights": replace(_PLAIN, weigh_noise=False),
    "convex-start": replace(_PLAIN, refine=False),
}


def _first_graph(rng: np.random.Generator, s: Scenario) -> Floats:
    if s.model == "scale-free":
        return models.barabasi_albert(rng, s.nodes, 2)
    if s.model == "small-world":
        return models.watts_strogatz(rng, s.nodes, 4, 0.1)
    graph = models.erdos_renyi(rng, s.nodes, (8 if s.model == "dense" else 4) / s.nodes)
    strengths = np.triu(rng.uniform(0.2, 1, graph.shape), 1)
    return graph * (strengths + strengths.T) if s.model == "weighted" else graph


def draw_filter(rng: np.random.Generator, graph: Floats, kind: str) -> Floats:
    if kind == "polynomial":
        return signals.polynomial_filter(graph, signals.filter_taps(rng))
    if kind == "gmrf":
        return signals.gmrf_filter(rng, graph)
    return signals.heat_filter(rng, graph - np.diag(graph.sum(axis=0)) * (kind == "heat-laplacian"))


def draw_graphs(rng: np.random.Generator, s: Scenario) -> tuple[Floats, Ints]:
    """Draw a scenario's graphs, and choose the nodes to hide."""
    if s.model == "unrelated":
        graphs = np.array([_first_graph(rng, s) for _ in range(s.graphs)])
    else:
        graphs = models.related_graphs(rng, _first_graph(rng, s), s.graphs, 3)
    return graphs, models.hiding_order(rng, graphs[0], s.hide)[: s.hidden]


def draw(rng: np.random.Generator, s: Scenario) -> Case:
    graphs, hidden = draw_graphs(rng, s)
    filters = [draw_filter(rng, graph, s.signals) for graph in graphs]
    return observe(rng, graphs, filters, s.samples, hidden)


def trial(t: Trial) -> None:
    for x in t["cases"]:
        case = (
            students.students_case(t, 10_000) if x == "students" else draw(t.rng(x), SCENARIOS[x])
        )
        t.measure("JH-GSR", x, Stationary("jh-gsr", **_AUTHORS_BY_CASE.get(x, AUTHORS)), case)
        t.measure("JH-GSR-tuned", x, Stationary("jh-gsr", **t.options(x)), case)
        t.measure("auto", x, Auto(), case)
        t.control(x, case.truth)
        for column, method in ABLATIONS.items():
            t.measure(column, x, method, case)


_CURVES = [
    Curve("JH-GSR", "JH-GSR, authors' weights", "JH-GSR"),
    Curve("JH-GSR-tuned", "JH-GSR, tuned on the truth"),
    Curve("auto", "auto", "auto"),
    Curve("no-hidden-model", "auto without hidden nodes"),
    Curve("no-sharing", "… and without sharing"),
    Curve("no-noise-weights", "… and without noise weights"),
    Curve("convex-start", "auto's convex start alone"),
]


def _experiment(name: str, title: str, cases: tuple[str, ...], curves: list[Curve]) -> Experiment:
    return Experiment(
        name=name,
        table=name.replace("-", "_"),
        figure="",
        title=title,
        x_header="case",
        curves=[*curves, NO_DATA],
        axes=Axes("Case", y_log=True),
        settings={"cases": Setting(cases, choices=tuple(SCENARIOS)), **tuned("auto")},
        trial=trial,
        stream="auto",
        data_set=lambda settings: "students" if "students" in settings["cases"] else "",
    )


MAIN = _experiment("auto", "The estimator auto against JH-GSR", tuple(MAIN_CASES), _CURVES)
TRANSFER = _experiment(
    "auto-transfer", "auto outside the paper's set-up", tuple(TRANSFER_CASES), _CURVES[:3]
)

SEARCHES = [
    Search(
        MAIN.name,
        case,
        ("JH-GSR-tuned",),
        pick(_AUTHORS_BY_CASE.get(case, AUTHORS), "beta", "gamma", "eta", "mu"),
        {"cases": case},
    )
    for case in SCENARIOS
]
