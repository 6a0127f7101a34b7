"""Fig. 1a: problem (5) as printed, on exact covariances, as the edges to hidden nodes grow."""

import numpy as np

from jhgsr_cli.arrays import transposed, unit_peak
from jhgsr_cli.estimators.auto.estimator import Auto
from jhgsr_cli.estimators.stationary import Stationary
from jhgsr_cli.protocol.claims import Claim, alike, beats, grows
from jhgsr_cli.protocol.experiment import Axes, Curve, Experiment
from jhgsr_cli.protocol.instances import filters, first_graph, hidden_nodes
from jhgsr_cli.protocol.metrics import relative_error
from jhgsr_cli.protocol.settings import Setting, common, weights
from jhgsr_cli.protocol.trial import Case, Trial
from jhgsr_cli.simulation.graphs import observed_block, related_graphs
from jhgsr_cli.solvers.problems import Status

EXACT = 1e12  # the sample count that `auto` is told


def trial(t: Trial) -> None:
    binary = related_graphs(t.rng("rewiring"), first_graph(t), t["graphs"], t["rewirings"])
    hidden = hidden_nodes(t, binary[0])
    seen = ~np.isin(np.arange(t["nodes"]), hidden)
    for x in t["weight"]:
        graphs = binary * np.where(seen[:, None] != seen, x, 1.0)
        full = np.array([h @ h for h in filters(t, graphs)])
        case = Case(
            observed_block(full, hidden), np.full(len(full), EXACT), observed_block(graphs, hidden)
        )
        true_p = full[:, seen][:, :, ~seen] @ graphs[:, ~seen][:, :, seen]
        t.record("delta", x, relative_error(true_p, transposed(true_p)).mean() / t["c"])
        t.record("delta-unscaled", x, float(np.linalg.norm(true_p - transposed(true_p))))
        t.measure(
            "Auto", x, Auto(), case, lambda truth, found: relative_error(truth, unit_peak(found), 1)
        )

        scale = case.truth[0, :, 0].sum()  # the problem fixes this sum at 1
        for column, name in (("L1Shat", "jh-gsr"), ("L1Stil", "j-gsr")):
            if not t.wants(column):
                continue
            fit = t.fit(Stationary(name, formulation="printed", **t.options("")), case)
            infeasible = fit.status == Status.INFEASIBLE
            t.record(
                column,
                x,
                1.0 if infeasible else relative_error(case.truth, scale * fit.graphs, 1).mean(),
                fit,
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
        **weights(alpha=1, beta=10, gamma=100, eta=10, epsilon=1e-8),
    },
    trial=trial,
    claims=[
        Claim(
            "exact-at-zero",
            "J-GSR is exact at weight 0 (error below 0.001)",
            lambda v: 1e-3 - v("L1Stil", at=lambda x: x == 0),
            0.0,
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
