"""Fig. 2b: recovery of the support against mean degree, under two sets of weights."""

from functools import partial

from jhgsr_cli.bench.protocol.claims import Claim
from jhgsr_cli.bench.protocol.experiment import (
    DISTINCT_MOVES,
    NO_DATA,
    RANDOM_HIDDEN,
    Axes,
    Curve,
    Experiment,
    Search,
    Variant,
)
from jhgsr_cli.bench.protocol.instances import filters, hidden_nodes, rewired
from jhgsr_cli.bench.protocol.metrics import f1_score
from jhgsr_cli.bench.protocol.settings import Setting, common, sampling_rules, weights
from jhgsr_cli.bench.protocol.trial import Trial
from jhgsr_cli.methods.stationary import Stationary
from jhgsr_cli.simulation.cases import observe
from jhgsr_cli.simulation.graphs import observed_block, watts_strogatz
from jhgsr_cli.support.errors import InputError

REWIRINGS = (3, 6)
CONF1, CONF2 = ([f"Rwl{links}_{conf}" for links in REWIRINGS] for conf in ("conf1", "conf2"))
LEGENDS = {"conf1": "α=5 β=100 γ=300", "conf2": "α=10 β=50 γ=200"}
_METHODS = {"conf1": "JH-GSR", "conf2": "JH-GSR with the higher α"}  # which get their own colours
_SPARSE = 4  # the mean degree of the paper's other simulated graphs is 3.8
_SPARSE_MEANS = f"We call graphs sparse up to mean degree {_SPARSE}"
_ALMOST_PERFECT = 0.9


def trial(t: Trial) -> None:
    score = partial(f1_score, threshold=t["threshold"])
    for x in t["mean-degree"]:
        if x % 2 or x > t["nodes"] - 2:
            raise InputError(f"mean-degree must be even and at most nodes − 2, and {x} is not")
        graph = watts_strogatz(t.rng("first graph", x), t["nodes"], x, t["p"])
        hidden = hidden_nodes(t, graph)
        t.control(x, observed_block(graph[None], hidden), score, higher_is_better=True)
        for links in REWIRINGS:
            graphs = rewired(t, graph, t["graphs"], links, x, links)
            case = observe(t.rng("signals", x), graphs, filters(t, graphs), t["samples"], hidden)
            for conf in LEGENDS:
                t.measure(
                    f"Rwl{links}_{conf}",
                    x,
                    Stationary("jh-gsr", **t.options("", conf)),
                    case,
                    score,
                )
            t.measure_added(x, case, f"Rwl{links}", score)


EXPERIMENT = Experiment(
    name="sparsity",
    table="sparsity01",
    figure="2b",
    title="Denser graphs",
    x_header="xaxis",
    curves=[
        Curve(f"Rwl{n}_{conf}", f"{n}Rw links ({legend})", _METHODS[conf], line, case=f"Rwl{n}")
        for line, n in enumerate(REWIRINGS)
        for conf, legend in LEGENDS.items()
    ]
    + [NO_DATA],
    added_labels={"Rwl3": "3Rw links ({})", "Rwl6": "6Rw links ({})"},
    axes=Axes(
        "Mean node degree", "F1-score", best=1.0, point="mean degree {}", y_range=(0.6, 0.95)
    ),
    legend="All four curves are JH-GSR, under two sets of weights. “3Rw” and “6Rw” mean that 3 or "
    "6 edges of the first graph are rewired in each other graph. A higher F1 score is better.",
    settings={
        **common("rewirings"),
        **sampling_rules(connected="all"),
        "p": Setting(
            0.1, 0, 1, meaning="the probability that an edge of the small-world graph is a shortcut"
        ),
        "mean-degree": Setting(
            (2, 4, 6, 8, 10, 12), 2, 998, meaning="the mean number of neighbours of a node"
        ),
        # The paper's axis chose this. With the 0.3 of the authors' other scripts, a quarter of the
        # points leave it.
        "threshold": Setting(
            0.1, 0, 1, meaning="an edge is a weight above this share of the largest"
        ),
        **weights(eta=10, mu=1e4, rounds=10, degree="all"),
        **weights("conf1", "the curves with the higher β", alpha=5, beta=100, gamma=300),
        **weights("conf2", "the curves with the higher α", alpha=10, beta=50, gamma=200),
    },
    trial=trial,
    variants=[
        RANDOM_HIDDEN,
        Variant("low-threshold", "an edge threshold of 0.01", {"threshold": 0.01}),
        Variant("high-threshold", "an edge threshold of 0.3", {"threshold": 0.3}),
        DISTINCT_MOVES,
        Variant("first-connected", "only the first graph connected", {"connected": "first"}),
    ],
    basis="paper",
    claims=[
        Claim(
            "alpha-suits-sparse",
            "The higher α is better on sparse graphs",
            lambda v: v(*CONF2) - v(*CONF1),
            at=lambda x: x <= _SPARSE,
            ours=_SPARSE_MEANS,
        ),
        Claim(
            "alpha-hurts-dense",
            "The higher α loses ground to the lower as the graphs get denser",
            lambda v: v(*CONF1) - v(*CONF2),
            "rise",
        ),
        Claim(
            "beta-needs-similarity",
            "The higher β loses more than the lower when the graphs are less alike",
            lambda v: (v(CONF1[0]) - v(CONF1[1])) - (v(CONF2[0]) - v(CONF2[1])),
        ),
        Claim(
            "sparse-is-recovered",
            "The edges of sparse graphs are almost perfectly recovered",
            lambda v: v(*CONF2) - _ALMOST_PERFECT,
            at=lambda x: x <= _SPARSE,
            margin=0,
            ours=f"{_SPARSE_MEANS}, and an F1 score above {_ALMOST_PERFECT} almost perfect. The "
            "effect is how far the higher α exceeds that",
        ),
        Claim(
            "dense-is-harder",
            "Recovery gets worse as the graphs get denser",
            lambda v: -v(*CONF1, *CONF2),
            "rise",
        ),
    ],
)

# The figure's own weights are its subject, so this search serves only the methods of `--add`.
SEARCHES = [Search(EXPERIMENT.name, "", tuple(CONF1), {}, {"mean-degree": "4,8"})]
