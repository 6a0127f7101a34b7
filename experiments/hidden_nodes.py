"""Fig. 1c: error against the number of hidden nodes, for two and for six graphs."""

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
    pick,
    sampling_rules,
    weights,
)
from jhgsr_cli.bench.protocol.trial import Trial
from jhgsr_cli.methods.stationary import Stationary
from jhgsr_cli.simulation.cases import observe

COUNTS = (2, 6)
METHODS = {"PGL": "JH-GSR", "PNN": "NN", "No-H": "J-GSR"}
# Only ratios of the weights matter, so α stays at 1.
_SAME_CONSTRAINT = {"nn.degree": "all", "j-gsr.degree": "all", "nn.alpha": "1", "j-gsr.alpha": "1"}


def trial(t: Trial) -> None:
    graphs = rewired(t, first_graph(t), max(COUNTS), t["rewirings"])
    for x in t["hidden"]:
        hidden = hidden_nodes(t, graphs[0], x)
        six = observe(t.rng("signals"), graphs, filters(t, graphs, "normal"), t["samples"], hidden)
        t.control(x, six.truth)
        for count in COUNTS:
            case = six.part(count)
            t.measure(f"PGLK{count}", x, Stationary("jh-gsr", **t.options("")), case)
            t.measure(f"PNNK{count}", x, Stationary("nn", **t.options("", "nn")), case)
            t.measure(f"No-HK{count}", x, Stationary("j-gsr", **t.options("", "j-gsr")), case)
            t.measure_added(x, case, f"K{count}")


def _columns(*stems: str, counts: tuple[int, ...] = COUNTS) -> list[str]:
    return [f"{stem}K{count}" for stem in stems for count in counts]


EXPERIMENT = Experiment(
    name="hidden-nodes",
    table="hidden",
    figure="1c",
    title="More hidden nodes",
    x_header="xaxis",
    curves=[
        Curve(f"{stem}K{count}", f"{label}-{count}", label, line, case=f"K{count}")
        for line, count in enumerate(COUNTS)
        for stem, label in METHODS.items()
    ]
    + [NO_DATA],
    added_labels={"K2": "{}-2", "K6": "{}-6"},
    axes=Axes("Hidden nodes", point="H = {}", y_range=(0.1, 0.8)),
    legend="The “-2” or “-6” after a method's name is the number of graphs that it learns.",
    settings={
        **common("graphs"),
        **sampling_rules(connected="first"),
        "hidden": common_with("hidden", (1, 2, 3, 4, 5)),
        "normalise": NORMALISE,
        **weights(**AUTHORS),
        **weights("nn", alpha=0.1, beta=1, gamma=100, mu=100, degree="first-column"),
        **weights("j-gsr", alpha=0.01, beta=0.1, mu=1, degree="first-column"),
    },
    trial=trial,
    variants=[
        equal_tuning(_SAME_CONSTRAINT | as_changes("hidden-nodes")),
        RANDOM_HIDDEN,
        UNIT_NORM,
        DISTINCT_MOVES,
    ],
    claims=[
        Claim(
            "error-grows",
            "More hidden nodes make the task harder",
            lambda v: v(*_columns(*METHODS)),
            "rise",
        ),
        Claim(
            "ignoring-is-worst",
            "J-GSR, which ignores hidden nodes, does worse than the methods that model them",
            lead(_columns("PGL", "PNN"), _columns("No-H")),
        ),
        Claim("beats-nn", "JH-GSR beats NN", lead(_columns("PGL"), _columns("PNN"))),
        Claim(
            "six-beat-two",
            "Six graphs beat two",
            lead(_columns(*METHODS, counts=(6,)), _columns(*METHODS, counts=(2,))),
        ),
    ],
)

SEARCHES = [
    Search(
        EXPERIMENT.name,
        prefix,
        tuple(_columns(stem)),
        pick(AUTHORS, *names),
        {"hidden": "1,3,5", **_SAME_CONSTRAINT},
    )
    for prefix, stem, names in (
        ("", "PGL", ("beta", "gamma", "eta", "mu")),
        ("nn", "PNN", ("beta", "gamma", "mu")),
        ("j-gsr", "No-H", ("beta", "mu")),
    )
]
