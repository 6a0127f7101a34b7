"""Fig. 2b: recovery of the support against mean degree, under two sets of weights."""

from functools import partial

from jhgsr_cli.errors import InputError
from jhgsr_cli.estimators.auto.estimator import Auto
from jhgsr_cli.estimators.stationary import Stationary
from jhgsr_cli.protocol.claims import Claim, average, first, grows, last
from jhgsr_cli.protocol.experiment import NO_DATA, Axes, Curve, Experiment
from jhgsr_cli.protocol.instances import filters, hidden_nodes, observe
from jhgsr_cli.protocol.metrics import f1_score
from jhgsr_cli.protocol.settings import Setting, common, weights
from jhgsr_cli.protocol.trial import Trial
from jhgsr_cli.protocol.variants import RANDOM_HIDDEN, Variant
from jhgsr_cli.simulation.graphs import observed_block, related_graphs, watts_strogatz

REWIRINGS = (3, 6)
CONF1, CONF2 = ([f"Rwl{links}_{conf}" for links in REWIRINGS] for conf in ("conf1", "conf2"))
LEGENDS = {
    "conf1": r"$\alpha=5$ $\beta=100$ $\gamma=300$",
    "conf2": r"$\alpha=10$ $\beta=50$ $\gamma=200$",
}


def trial(t: Trial) -> None:
    score = partial(f1_score, threshold=t["threshold"])
    for x in t.sweep("mean-degree"):
        if x % 2 or x > t["nodes"] - 2:
            raise InputError(f"mean-degree must be even and at most nodes − 2, and {x} is not")
        graph = watts_strogatz(t.rng("first graph", x), t["nodes"], x, t["p"])
        hidden = hidden_nodes(t, graph)
        t.control(x, observed_block(graph[None], hidden), score, higher_is_better=True)
        for links in REWIRINGS:
            graphs = related_graphs(t.rng("rewiring", x, links), graph, t["graphs"], links)
            case = observe(t.rng("signals", x), graphs, filters(t, graphs), t["samples"], hidden)
            for conf in LEGENDS:
                t.measure(
                    f"Rwl{links}_{conf}",
                    x,
                    Stationary("jh-gsr", **t.options("", conf)),
                    case,
                    score,
                )
            t.measure(f"Rwl{links}_auto", x, Auto(), case, score)


EXPERIMENT = Experiment(
    name="sparsity",
    table="sparsity01",
    figure="2b",
    title="Denser graphs",
    x_header="xaxis",
    curves=[
        Curve(f"Rwl{links}_{conf}", f"{links}Rw links ({legend})", group, line)
        for line, links in enumerate(REWIRINGS)
        for group, (conf, legend) in enumerate(LEGENDS.items())
    ]
    + [
        Curve(f"Rwl{n}_auto", f"{n}Rw links (auto)", -1, line, "auto")
        for line, n in enumerate(REWIRINGS)
    ]
    + [NO_DATA],
    axes=Axes("Mean node degree", "F1-score", best=1.0),
    settings={
        **common("rewirings"),
        "p": Setting(0.1, 0, 1),
        "mean-degree": Setting((2, 4, 6, 8, 10, 12), 2, 998),
        "threshold": Setting(0.1, 0, 1),
        **weights(eta=10, mu=1e4, rounds=10, degree="all"),
        **weights("conf1", alpha=5, beta=100, gamma=300),
        **weights("conf2", alpha=10, beta=50, gamma=200),
    },
    trial=trial,
    variants=[
        RANDOM_HIDDEN,
        Variant("low-threshold", "the edge threshold", {"threshold": 0.01}),
        Variant("high-threshold", "the edge threshold", {"threshold": 0.3}),
    ],
    claims=[
        Claim(
            "alpha-suits-sparse",
            "The higher α is better on the sparsest graphs",
            lambda v: v(*CONF2, at=first) - v(*CONF1, at=first),
        ),
        Claim(
            "alpha-hurts-dense",
            "The higher α is worse on the densest graphs",
            lambda v: v(*CONF1, at=last) - v(*CONF2, at=last),
        ),
        Claim(
            "beta-needs-similarity",
            "The higher β loses more than the lower when the graphs are less alike",
            lambda v: average(v(CONF1[0]) - v(CONF1[1]) - v(CONF2[0]) + v(CONF2[1])),
        ),
        Claim(
            "sparse-is-recovered",
            "Sparse supports are almost perfectly recovered (F1 above 0.9 at degree up to 4, "
            "with the higher α)",
            lambda v: average(v(*CONF2, at=lambda x: x <= 4)) - 0.9,
            threshold=True,
        ),
        grows(
            "dense-is-harder",
            "Recovery is worse on the densest graphs than on the sparsest",
            *CONF1,
            *CONF2,
            sign=-1,
        ),
    ],
)
