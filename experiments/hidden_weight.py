"""Fig. 1a: problem (5) as printed, on exact covariances, as the edges to hidden nodes grow."""

import numpy as np

from jhgsr_cli.arrays import Floats, transposed, unit_peak
from jhgsr_cli.estimators.auto.estimator import Auto
from jhgsr_cli.estimators.stationary import Stationary
from jhgsr_cli.experiments.tuned import tuned
from jhgsr_cli.protocol.claims import Claim, alike, beats, grows
from jhgsr_cli.protocol.experiment import NO_DATA, Axes, Curve, Experiment, Search
from jhgsr_cli.protocol.instances import filters, first_graph, hidden_nodes
from jhgsr_cli.protocol.metrics import relative_error
from jhgsr_cli.protocol.settings import (
    AUTHORS,
    Setting,
    common,
    pick,
    weights,
)
from jhgsr_cli.protocol.trial import Case, Trial
from jhgsr_cli.protocol.variants import RANDOM_HIDDEN, Variant
from jhgsr_cli.simulation.graphs import observed_block, related_graphs
from jhgsr_cli.solvers.problems import Status

EXACT = 1e12  # the sample count that `auto` is told
_COMMON_WEIGHTS = pick(AUTHORS, "beta", "gamma", "eta")  # of the other figures; this one has none


def _l1_error_at_unit_peak(truth: Floats, estimate: Floats) -> Floats:
    return relative_error(truth, unit_peak(estimate), 1)


def trial(t: Trial) -> None:
    binary = related_graphs(t.rng("rewiring"), first_graph(t), t["graphs"], t["rewirings"])
    hidden = hidden_nodes(t, binary[0])
    seen = ~np.isin(np.arange(t["nodes"]), hidden)
    for x in t.sweep("weight"):
        graphs = binary * np.where(seen[:, None] != seen, x, 1.0)
        full = np.array([h @ h for h in filters(t, graphs)])
        case = Case(
            observed_block(full, hidden), np.full(len(full), EXACT), observed_block(graphs, hidden)
        )
        true_p = full[:, seen][:, :, ~seen] @ graphs[:, ~seen][:, :, seen]
        t.record("delta", x, relative_error(true_p, transposed(true_p)).mean() / t["c"])
        t.record("delta-unscaled", x, float(np.linalg.norm(true_p - transposed(true_p))))
        t.measure("Auto", x, Auto(), case, _l1_error_at_unit_peak)
        t.control(x, case.truth, _l1_error_at_unit_peak)

        scale = case.truth[0, :, 0].sum()  # the problem fixes this sum at 1
        for name, column, *others in (("jh-gsr", "L1Shat", "alpha"), ("j-gsr", "L1Stil")):
            if not t.wants(x, column, *others):
                continue
            fit = t.fit(Stationary(name, formulation="printed", **t.options("")), case)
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
        Curve("L1Shat", "JH-GSR", 0, 0),
        Curve("L1Stil", "J-GSR", 1, 0),
        Curve("alpha", r"$\bar{\alpha}/C$", 2, 1, right_axis=True),
        Curve("delta", r"$\bar{\delta}/C$", 3, 1, right_axis=True),
        Curve("delta-unscaled", "δ of Corollary 1", kind="extra"),
        NO_DATA,
        Curve("Auto", "auto", -1, 0, "auto"),
    ],
    axes=Axes(
        r"Edge weights in $\mathbf{S}_{\mathcal{OH}}^{*(k)}$",
        r"Normalised $\ell_1$ error",
        right_label=r"$\bar{\alpha}/C$ and $\bar{\delta}/C$",
        x_name="Weight of hidden edges",
        y_name="Normalised ℓ1 error of each method, and the theorem's terms",
    ),
    settings={
        **common("samples"),
        "weight": Setting(tuple(n / 10 for n in range(11)), 0, 1e3),
        "c": Setting(2.0, 1e-30),
        "normalise": Setting("first-column", choices=("first-column", "peak")),
        **weights(alpha=1, epsilon=1e-8),
        **tuned("hidden-weight"),
    },
    trial=trial,
    variants=[
        Variant("other-weights", "the open weights", _COMMON_WEIGHTS),
        RANDOM_HIDDEN,
        Variant("unit-peak", "the normalisation", {"normalise": "peak"}),
    ],
    claims=[
        Claim(
            "exact-at-zero",
            "J-GSR is exact at weight 0 (error below 0.001)",
            lambda v: 1e-3 - v("L1Stil", at=lambda x: x == 0),
            threshold=True,
        ),
        alike(
            "alike-at-zero",
            "JH-GSR and J-GSR are comparable at weight 0",
            "L1Shat",
            "L1Stil",
            lambda x: x == 0,
        ),
        grows(
            "delta-grows", "The hidden nodes' influence δ grows with the weight", "delta-unscaled"
        ),
        beats(
            "alpha-below-delta",
            "ᾱ < δ̄ at every non-zero weight",
            [("alpha", "delta")],
            lambda x: x > 0,
        ),
        beats(
            "beats-j-gsr",
            "JH-GSR beats J-GSR at every non-zero weight",
            [("L1Shat", "L1Stil")],
            lambda x: x > 0,
        ),
    ],
)

SEARCHES = [Search(EXPERIMENT.name, "", ("L1Shat",), _COMMON_WEIGHTS, {"weight": "0,0.3,0.7"})]
