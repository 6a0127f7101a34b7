"""Fig. 3a: synthetic signals on three social networks of the same students."""

import numpy as np

from jhgsr_cli.estimators.auto.estimator import Auto
from jhgsr_cli.estimators.stationary import Stationary
from jhgsr_cli.protocol.claims import beats
from jhgsr_cli.protocol.experiment import Axes, Curve, Experiment
from jhgsr_cli.protocol.instances import filters, observe
from jhgsr_cli.protocol.settings import AUTHORS, Setting, weights
from jhgsr_cli.protocol.trial import Case, Trial

GRAPHS = ("G1", "G2", "G3")
HIDDEN_STUDENT = 30
WEIGHTS = AUTHORS | {"beta": 25, "gamma": 75, "mu": 1e3}


def students_case(t: Trial, samples: int, hidden: tuple[int, ...] = (HIDDEN_STUDENT,)) -> Case:
    graphs = t.data["students"]
    return observe(
        t.rng("signals", samples),
        graphs,
        filters(t, graphs, "signed"),
        samples,
        np.array(hidden) - 1,
    )


def trial(t: Trial) -> None:
    for x in t["samples"]:
        case = students_case(t, x, t["hidden-students"])
        t.measure([f"{g}-J" for g in GRAPHS], x, Stationary("jh-gsr", **t.options("")), case)
        t.measure([f"{g}-S" for g in GRAPHS], x, Stationary("sh-gsr", **t.options("")), case)
        t.measure([f"{g}-Auto" for g in GRAPHS], x, Auto(), case)


EXPERIMENT = Experiment(
    name="students",
    table="samples_real",
    figure="3a",
    title="Students' networks",
    x_header="x",
    curves=[
        Curve(f"{graph}-{letter}", f"{graph} {label}", group, line)
        for group, graph in enumerate(GRAPHS)
        for line, (letter, label) in enumerate({"J": "JH-GSR", "S": "SH-GSR"}.items())
    ]
    + [
        Curve(f"{graph}-Auto", f"{graph} auto", -1, line, "auto")
        for line, graph in enumerate(GRAPHS)
    ],
    axes=Axes("Number of signals", "Normalised error", x_log=True),
    settings={
        "samples": Setting(tuple(round(10 ** (2 + n / 2)) for n in range(9)), 2, 1e12),
        "hidden-students": Setting((HIDDEN_STUDENT,), 1, 32),
        **weights("", **WEIGHTS),
    },
    trial=trial,
    claims=[
        beats(
            "joint-beats-separate",
            "Joint beats separate on all three student graphs",
            [(f"{g}-J", f"{g}-S") for g in GRAPHS],
        )
    ],
    trials=50,
    data_set=lambda settings: "students",
)
