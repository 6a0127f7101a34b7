"""Fig. 1a: problem (5) with S ≥ 0, on exact covariances, as the edges to hidden nodes grow."""

import numpy as np

from jhgsr_cli.bench.experiments.tuned import tuned
from jhgsr_cli.bench.protocol.claims import ALIKE, FAILURE, MARGIN, Claim, alike, lead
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
from jhgsr_cli.bench.protocol.instances import filters, first_graph, hidden_nodes, rewired
from jhgsr_cli.bench.protocol.metrics import relative_error
from jhgsr_cli.bench.protocol.settings import (
    AUTHORS,
    Setting,
    common,
    one_of,
    pick,
    sampling_rules,
    weights,
)
from jhgsr_cli.bench.protocol.trial import Trial
from jhgsr_cli.methods.stationary import AuthorsPrinted
from jhgsr_cli.simulation.cases import EXACT, Case
from jhgsr_cli.simulation.graphs import observed_block
from jhgsr_cli.solvers.problems import Status
from jhgsr_cli.support.arrays import Floats, transposed, unit_peak

# Those of the other figures belong to the reweighted problem, so they only start the search here.
_COMMON_WEIGHTS = pick(AUTHORS, "beta", "gamma", "eta")


def _l1_error_at_unit_peak(truth: Floats, estimate: Floats) -> Floats:
    return relative_error(truth, unit_peak(estimate), 1)


def trial(t: Trial) -> None:
    binary = rewired(t, first_graph(t), t["graphs"], t["rewirings"])
    hidden = hidden_nodes(t, binary[0])
    seen = ~np.isin(np.arange(t["nodes"]), hidden)
    nonnegative, every_graph = t["signs"] == "positive", t["first-column"] == "every-graph"
    for x in t["weight"]:
        graphs = binary * np.where(seen[:, None] != seen, x, 1.0)
        full = np.array([h @ h for h in filters(t, graphs)])
        case = Case(
            observed_block(full, hidden), np.full(len(full), EXACT), observed_block(graphs, hidden)
        )
        true_p = full[:, seen][:, :, ~seen] @ graphs[:, ~seen][:, :, seen]
        t.record("delta", x, relative_error(true_p, transposed(true_p)).mean() / t["c"])
        t.measure_added(x, case, metric=_l1_error_at_unit_peak)
        t.control(x, case.truth, _l1_error_at_unit_peak)

        # The problem fixes the sums of these first columns at 1.
        scale = case.truth[: None if every_graph else 1, :, :1].sum(axis=1, keepdims=True)
        for name, column, *others in (("jh-gsr", "L1Shat", "alpha"), ("j-gsr", "L1Stil")):
            if not t.wants(column, *others):
                continue
            method = AuthorsPrinted(
                name, nonnegative=nonnegative, scale_every_graph=every_graph, **t.options("")
            )
            fit = t.fit(method, case)
            infeasible = fit.status == Status.INFEASIBLE
            found = unit_peak(fit.graphs) if t["normalise"] == "peak" else scale * fit.graphs
            t.record(
                column, x, 1.0 if infeasible else relative_error(case.truth, found, 1).mean(), fit
            )
            if name == "jh-gsr":
                implied = transposed(true_p) + scale * (fit.hidden - transposed(fit.hidden))
                t.record("alpha", x, relative_error(true_p, implied).mean() / t["c"], fit)


EXPERIMENT = Experiment(
    name="hidden-weight",
    table="thm2_scaled",
    figure="1a",
    title="Stronger edges to the hidden node",
    x_header="xaxis",
    curves=[
        Curve("L1Shat", "JH-GSR", "JH-GSR"),
        Curve("L1Stil", "J-GSR", "J-GSR"),
        Curve("alpha", "ᾱ/C", "ᾱ", 1, right_axis=True, scores_a_method=False),
        Curve("delta", "δ̄/C", "δ̄", 1, right_axis=True, scores_a_method=False),
        NO_DATA,
    ],
    axes=Axes(
        r"Edge weights in $\mathbf{S}_{\mathcal{OH}}^{*(k)}$",
        r"Normalised $\ell_1$ error",
        right_label=r"$\bar{\alpha}/C$ and $\bar{\delta}/C$",
        x_name="Weight of hidden edges",
        y_name="Normalised ℓ1 error of each method, and the theorem's terms",
        point="weight {}",
        y_range=(0, 1.55),
        right_range=(0.8, 0.95),
    ),
    legend="ᾱ and δ̄ are two terms of the paper's error bounds, and C is a constant. ᾱ measures "
    "what JH-GSR misses of the hidden node's effect, and δ̄ the effect that J-GSR ignores.",
    settings={
        **common("samples"),
        **sampling_rules(connected="all"),
        "signs": one_of("positive", "any", meaning="the signs that edges may have"),
        "first-column": one_of(
            "first-graph", "every-graph", meaning="the graphs whose first column must sum to 1"
        ),
        "weight": Setting(
            tuple(n / 10 for n in range(11)),
            0,
            1e3,
            meaning="the weight of the edges to the hidden node",
        ),
        "c": Setting(2.0, 1e-30, meaning="the constant C by which the plot divides ᾱ and δ̄"),
        "normalise": Setting(
            "first-column",
            choices=("first-column", "peak"),
            meaning="whether estimates get the true sum of the first column, or largest weight 1",
        ),
        **weights(alpha=1, epsilon=1e-8),
        **tuned("hidden-weight"),
    },
    trial=trial,
    variants=[
        Variant("signed-weights", "negative edges allowed", {"signs": "any"}),
        Variant("other-weights", "the other figures' weights", _COMMON_WEIGHTS),
        Variant(
            "every-first-column",
            "every graph's first column fixed",
            {"first-column": "every-graph"},
        ),
        RANDOM_HIDDEN,
        Variant("unit-peak", "graphs scaled to largest edge 1", {"normalise": "peak"}),
        DISTINCT_MOVES,
    ],
    basis="paper",
    claims=[
        Claim(
            "exact-at-zero",
            "J-GSR recovers the graphs perfectly at weight 0",
            lambda v: MARGIN - v("L1Stil"),
            at=lambda x: x == 0,
            margin=0,
            ours=f"We call an error below {MARGIN} perfect, and the effect is the room left",
        ),
        Claim(
            "alike-at-zero",
            "JH-GSR and J-GSR are comparable at weight 0",
            alike("L1Shat", "L1Stil"),
            at=lambda x: x == 0,
            margin=0,
            ours=ALIKE,
        ),
        Claim(
            "alpha-below-delta",
            "ᾱ < δ̄ at every non-zero weight",
            lead("alpha", "delta"),
            "each",
            at=lambda x: x > 0,
            margin=0,
        ),
        Claim(
            "beats-j-gsr",
            "JH-GSR beats J-GSR at every non-zero weight",
            lead("L1Shat", "L1Stil"),
            "each",
            at=lambda x: x > 0,
        ),
        Claim(
            "stays-satisfactory",
            "JH-GSR's error stays satisfactory as the weight grows",
            lambda v: FAILURE - v("L1Shat"),
            "each",
            margin=0,
            ours=f"We call an error below {FAILURE} satisfactory, and the effect is the room left",
        ),
    ],
)

SEARCHES = [Search(EXPERIMENT.name, "", ("L1Shat",), _COMMON_WEIGHTS, {"weight": "0,0.3,0.7"})]
