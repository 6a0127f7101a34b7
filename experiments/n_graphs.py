"""Fig. 1b: error against the number of graphs, the first K of one set."""

import numpy as np

from jhgsr_cli.bench.experiments.tuned import as_changes
from jhgsr_cli.bench.protocol.claims import Claim, lead
from jhgsr_cli.bench.protocol.experiment import (
    DISTINCT_MOVES,
    NO_DATA,
    RANDOM_HIDDEN,
    UNIT_NORM,
    Axes,
    Curve,
    Experiment,
    Search,
    equal_tuning,
)
from jhgsr_cli.bench.protocol.instances import filters, first_graph, hidden_nodes, rewired
from jhgsr_cli.bench.protocol.settings import (
    AUTHORS,
    NORMALISE,
    common,
    common_with,
    overrides,
    pick,
    sampling_rules,
    weights,
)
from jhgsr_cli.bench.protocol.trial import Trial
from jhgsr_cli.methods.stationary import Stationary
from jhgsr_cli.simulation.cases import observe

JOINT = {"Joint-H": "jh-gsr", "Joint-nH": "j-gsr"}
SEPARATE = {"Sep-H": "sh-gsr", "Sep-nH": "s-gsr"}
_WEIGHTS = {
    "jh-gsr": ("beta", "gamma", "eta", "mu"),
    "j-gsr": ("beta", "mu"),
    "sh-gsr": ("gamma", "mu"),
    "s-gsr": ("mu",),
}


def trial(t: Trial) -> None:
    first, most = first_graph(t), max(t["graphs"])
    hidden = hidden_nodes(t, first)
    observed = np.setdiff1d(np.arange(len(first)), hidden)
    graphs = rewired(t, first, most, t["rewirings"], among=observed)
    case = observe(t.rng("signals"), graphs, filters(t, graphs), t["samples"], hidden)
    for count in t["graphs"]:
        for column, name in JOINT.items():
            t.measure(column, count, Stationary(name, **t.options("", name)), case.part(count))
        t.measure_added(count, case.part(count))
        t.control(count, case.truth[:count])
    for column, name in SEPARATE.items():
        if t.wants(column):  # a graph that is learnt alone is learnt once, whatever K is
            method = Stationary(name, **t.options("", name))
            fits = [t.fit(method, case.part(k + 1, k)) for k in range(most)]
            errors = t.nerr(case.truth, np.concatenate([fit.graphs for fit in fits]))
            for count in t["graphs"]:
                t.record(column, count, errors[:count].mean(), *fits[:count])


EXPERIMENT = Experiment(
    name="n-graphs",
    table="n_graphs",
    figure="1b",
    title="More graphs",
    x_header="x",
    curves=[
        Curve("Joint-H", "JH-GSR", "JH-GSR"),
        Curve("Sep-H", "SH-GSR", "SH-GSR"),
        Curve("Joint-nH", "J-GSR", "J-GSR"),
        Curve("Sep-nH", "S-GSR", "S-GSR"),
        NO_DATA,
    ],
    axes=Axes("Number of graphs", point="K = {}", y_range=(0, 0.4)),
    settings={
        **common(),
        **sampling_rules(connected="first"),
        "graphs": common_with("graphs", (1, 2, 3, 4, 5, 6)),
        "normalise": NORMALISE,
        **weights(**AUTHORS),
        **{
            key: s for name, names in _WEIGHTS.items() for key, s in overrides(name, *names).items()
        },
    },
    variants=[
        equal_tuning(as_changes("n-graphs")),
        RANDOM_HIDDEN,
        UNIT_NORM,
        DISTINCT_MOVES,
    ],
    trial=trial,
    claims=[
        Claim(
            "beats-sh-gsr",
            "JH-GSR beats SH-GSR from two graphs on",
            lead("Joint-H", "Sep-H"),
            at=lambda x: x > 1,
        ),
        Claim("beats-j-gsr", "JH-GSR beats J-GSR", lead("Joint-H", "Joint-nH")),
        Claim("beats-s-gsr", "JH-GSR beats S-GSR", lead("Joint-H", "Sep-nH")),
        Claim(
            "joint-helps-j-gsr",
            "J-GSR beats S-GSR from two graphs on",
            lead("Joint-nH", "Sep-nH"),
            at=lambda x: x > 1,
        ),
        Claim(
            "gain-grows",
            "The joint methods' lead over the separate ones grows with the number of graphs",
            lead([*JOINT], [*SEPARATE]),
            "rise",
            at=lambda x: x > 1,
        ),
        Claim(
            "hidden-matters-more",
            "Ignoring hidden nodes (J-GSR) costs more than ignoring the other graphs (SH-GSR)",
            lead("Sep-H", "Joint-nH"),
        ),
    ],
)

SEARCHES = [
    Search(EXPERIMENT.name, name, (column,), pick(AUTHORS, *_WEIGHTS[name]), {"graphs": "3"})
    for column, name in (JOINT | SEPARATE).items()
]
