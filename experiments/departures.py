"""This project's own experiment: `auto` on signals that depart from the paper's.

Each case has three related graphs of 20 nodes, one random node hidden, and 1,000 samples of the
paper's polynomial filters, but for the one thing that its name says.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from jhgsr_cli.bench.protocol.experiment import NO_DATA, Axes, Curve, Experiment
from jhgsr_cli.bench.protocol.metrics import average_precision
from jhgsr_cli.bench.protocol.settings import Setting
from jhgsr_cli.bench.protocol.trial import Case, Trial
from jhgsr_cli.methods.auto.estimator import Auto
from jhgsr_cli.methods.stationary import Stationary
from jhgsr_cli.observations.accumulator import moments_of
from jhgsr_cli.simulation import departures, signals
from jhgsr_cli.simulation.graphs import erdos_renyi, observed_block, related_graphs
from jhgsr_cli.support.arrays import Floats, correlations_of

_NODES, _GRAPHS = 20, 3
Change = Callable[[np.random.Generator, Floats], Floats]


def _polynomial(rng: np.random.Generator, graph: Floats) -> Floats:
    return signals.polynomial_filter(graph, signals.filter_taps(rng))


@dataclass(frozen=True)
class Departure:
    samples: int = 1000
    inputs: Callable[[np.random.Generator, int, int], Floats] = departures.white
    filter: Change = _polynomial
    sensors: Change = lambda rng, signals: signals
    rewirings: int = 3


CASES = {
    "none": Departure(),
    "200-samples": Departure(200),
    "50-samples": Departure(50),
    "serial": Departure(inputs=departures.autoregressive),
    "student-t": Departure(inputs=departures.student),
    "sensor-noise": Departure(sensors=departures.with_sensor_noise),
    "common-factor": Departure(sensors=departures.with_common_factor),
    "wild-cells": Departure(sensors=departures.with_wild_cells),
    "units": Departure(sensors=departures.in_own_units),
    "skew": Departure(sensors=departures.skewed),
    "five-points": Departure(sensors=departures.on_five_points),
    "signed-precision": Departure(filter=departures.signed_precision_filter),
    "laplacian": Departure(filter=departures.laplacian_filter),
    "dag": Departure(filter=departures.causal_filter),
}


def draw(rng: np.random.Generator, departure: Departure) -> tuple[list[Floats], Floats]:
    """Draw each graph's signals and the true graphs, both on the observed nodes."""
    graphs = related_graphs(rng, erdos_renyi(rng, _NODES, 0.2), _GRAPHS, departure.rewirings)
    hidden, tables = rng.integers(_NODES, size=1), []
    for graph in graphs:
        whole = departure.inputs(rng, departure.samples, _NODES) @ departure.filter(rng, graph)
        tables.append(departure.sensors(rng, np.delete(whole, hidden, axis=1)))
    return tables, observed_block(graphs, hidden)


def trial(t: Trial) -> None:
    for x in t["cases"]:
        tables, truth = draw(t.rng(x), CASES[x])
        inputs = {f"graph {k}": moments_of(table) for k, table in enumerate(tables, 1)}
        covariances = np.array([data.covariance for data in inputs.values()])
        for column, method in (("auto", Auto()), ("precision", Auto("precision"))):
            if t.wants(x, column):
                fit = method.fit(inputs, "fast")
                t.record(column, x, average_precision(truth, fit.graphs).mean(), fit)
                t.record(f"{column}-chose-stationary", x, fit.chosen["model"] == "stationary")
        case = Case(covariances, np.full(_GRAPHS, CASES[x].samples), truth)
        t.measure("JH-GSR", x, Stationary(), case, average_precision)
        t.control(x, truth, average_precision, higher_is_better=True)
        t.record("correlation", x, average_precision(truth, correlations_of(covariances)).mean())


EXPERIMENT = Experiment(
    name="departures",
    table="departures",
    figure="",
    title="auto on signals that depart from the paper's",
    x_header="case",
    curves=[
        Curve("correlation", "Correlation"),
        Curve("JH-GSR", "JH-GSR, authors' weights", "JH-GSR"),
        Curve("precision", "auto, forced to sparse precision"),
        Curve("auto", "auto", "auto"),
        Curve("auto-chose-stationary", "Share of fits that chose stationarity", kind="extra"),
        NO_DATA,
    ],
    axes=Axes("Case", "Average precision", best=1.0),
    settings={"cases": Setting(tuple(CASES), choices=tuple(CASES))},
    trial=trial,
    trials=40,
)
