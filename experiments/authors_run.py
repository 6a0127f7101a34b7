"""The one run of the authors whose numbers are known: joint and separate learning, by samples.

It is from 2021, and is not in the paper. Their repository held it as
results/samples_20graphs_regs6.mat from commit e1a7dbd to 67b4efe. The settings are those of that
file and of their code at the time, whose term with η had no effect.
"""

from jhgsr_cli.bench.protocol.experiment import Axes, Curve, Experiment, Published
from jhgsr_cli.bench.protocol.instances import filters, first_graph, hidden_nodes, rewired
from jhgsr_cli.bench.protocol.metrics import f1_score
from jhgsr_cli.bench.protocol.settings import AUTHORS, common, common_with, sampling_rules, weights
from jhgsr_cli.bench.protocol.trial import Trial
from jhgsr_cli.methods.stationary import Stationary
from jhgsr_cli.simulation.cases import observe

METHODS = {"joint": "JH-GSR", "separate": "SH-GSR"}
SAMPLES = (100, 1000, 10_000, 100_000)
_THRESHOLD = 0.3  # of the largest weight, above which a weight is an edge
_THEIR_TRIALS = 20
_THEIRS = {  # the means at those numbers of samples, and their standard errors
    "joint-error": ((0.870, 0.593, 0.219, 0.173), (0.019, 0.080, 0.072, 0.070)),
    "separate-error": ((0.877, 0.685, 0.505, 0.379), (0.018, 0.037, 0.050, 0.046)),
    "joint-f1": ((0.326, 0.573, 0.852, 0.878), (0.020, 0.065, 0.058, 0.056)),
    "separate-f1": ((0.322, 0.468, 0.613, 0.711), (0.019, 0.035, 0.043, 0.037)),
}


def trial(t: Trial) -> None:
    graphs = rewired(t, first_graph(t), t["graphs"], t["rewirings"])
    hidden, shapes = hidden_nodes(t, graphs[0]), filters(t, graphs, "signed")
    for x in t["samples"]:
        case = observe(t.rng("signals", x), graphs, shapes, x, hidden)
        for stem, name in METHODS.items():
            if t.wants(f"{stem}-error", f"{stem}-f1"):
                fit = t.fit(Stationary(name.lower(), **t.options("")), case)
                t.record(f"{stem}-error", x, t.nerr(case.truth, fit.graphs).mean(), fit)
                t.record(f"{stem}-f1", x, f1_score(case.truth, fit.graphs, _THRESHOLD).mean(), fit)
        t.measure_added(x, case, "error")


EXPERIMENT = Experiment(
    name="authors-run",
    table="authors_run",
    figure="",
    title="One of the authors' own runs",
    x_header="samples",
    curves=[
        Curve(f"{stem}-{metric}", f"{name}, {words}", name, line, case=metric)
        for line, (metric, words) in enumerate({"error": "error", "f1": "F1 score"}.items())
        for stem, name in METHODS.items()
    ],
    added_labels={"error": "{}, error"},
    axes=Axes("Number of signals", "Normalised error, and F1 score", x_log=True, y_range=(0, 1)),
    legend="The curves are ours. The diamonds are the authors' means over 20 trials, and "
    "their bars are one standard error long on each side. Their run is not in the paper.",
    settings={
        **common(),
        **sampling_rules(connected="first"),
        "samples": common_with("samples", SAMPLES),
        **weights(**AUTHORS | {"gamma": 110, "eta": 0, "mu": 1000, "degree": "first-column"}),
    },
    trial=trial,
    trials=60,
    published=[
        Published(column, x, mean, error, _THEIR_TRIALS)
        for column, (means, errors) in _THEIRS.items()
        for x, mean, error in zip(SAMPLES, means, errors, strict=True)
    ],
)
