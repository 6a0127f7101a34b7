"""Fig. 3a: synthetic signals on three social networks of the same students."""

from dataclasses import replace

import numpy as np

from jhgsr_cli.bench.experiments.tuned import as_changes
from jhgsr_cli.bench.protocol.claims import Claim, lead
from jhgsr_cli.bench.protocol.experiment import (
    NO_DATA,
    RANDOM_HIDDEN,
    UNIT_NORM,
    Axes,
    Curve,
    Experiment,
    Search,
    equal_tuning,
)
from jhgsr_cli.bench.protocol.instances import filters
from jhgsr_cli.bench.protocol.settings import (
    AUTHORS,
    NORMALISE,
    Setting,
    common_with,
    overrides,
    pick,
    weights,
)
from jhgsr_cli.bench.protocol.trial import Trial
from jhgsr_cli.methods.stationary import Stationary
from jhgsr_cli.simulation.cases import Case, observe

GRAPHS = ("G1", "G2", "G3")
HIDDEN_STUDENT = 30
WEIGHTS = AUTHORS | {"beta": 25, "gamma": 75, "mu": 1e3}
_TUNABLE = {"jh-gsr": ("beta", "gamma", "eta", "mu"), "sh-gsr": ("gamma", "mu")}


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
    hidden = t["hidden-students"]
    if t["hide"] == "random":
        hidden = tuple(1 + t.rng("hidden").permutation(t.data["students"].shape[1])[: len(hidden)])
    for x in t["samples"]:
        case = students_case(t, x, hidden)
        t.control(x, case.truth)
        t.measure(
            [f"{g}-J" for g in GRAPHS], x, Stationary("jh-gsr", **t.options("", "jh-gsr")), case
        )
        t.measure(
            [f"{g}-S" for g in GRAPHS], x, Stationary("sh-gsr", **t.options("", "sh-gsr")), case
        )
        t.measure_added(x, case, GRAPHS)


EXPERIMENT = Experiment(
    name="students",
    table="samples_real",
    figure="3a",
    title="Students' networks",
    x_header="x",
    curves=[
        Curve(f"{graph}-{letter}", f"{graph} {label}", label, line, case=graph)
        for line, graph in enumerate(GRAPHS)
        for letter, label in {"J": "JH-GSR", "S": "SH-GSR"}.items()
    ]
    + [NO_DATA],
    added_labels={graph: graph + " {}" for graph in GRAPHS},
    axes=Axes(
        "Number of signals", "Normalised error", x_log=True, point="{} signals", y_range=(0, 1)
    ),
    legend="G1, G2 and G3 are three networks of the same students.",
    settings={
        "samples": common_with("samples", tuple(round(10 ** (2 + n / 2)) for n in range(9))),
        "hidden-students": Setting(
            (HIDDEN_STUDENT,), 1, 32, meaning="the numbers of the students who are hidden"
        ),
        "hide": Setting(
            "named",
            choices=("named", "random"),
            meaning="whether to hide those, or as many at random",
        ),
        "normalise": NORMALISE,
        **weights("", **WEIGHTS),
        **{
            key: s for name, names in _TUNABLE.items() for key, s in overrides(name, *names).items()
        },
    },
    trial=trial,
    claims=[
        Claim(
            "joint-beats-separate",
            "JH-GSR beats SH-GSR on each of the three student graphs",
            {f"on {graph}": lead(f"{graph}-J", f"{graph}-S") for graph in GRAPHS},
        )
    ],
    variants=[
        replace(variant, trials=25)
        for variant in (equal_tuning(as_changes("students")), RANDOM_HIDDEN, UNIT_NORM)
    ],
    trials=50,
    data_set=lambda settings: "students",
)

SEARCHES = [
    Search(
        EXPERIMENT.name,
        name,
        tuple(f"{g}-{name[0].upper()}" for g in GRAPHS),
        pick(WEIGHTS, *names),
        {"samples": "10000"},
    )
    for name, names in _TUNABLE.items()
]
