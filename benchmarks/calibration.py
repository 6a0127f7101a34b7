"""Refit the coefficients of a stationary fit's calibration factor, on the scorecard's development
seeds."""

import warnings
from unittest.mock import patch

import click
import numpy as np
from joblib import Parallel, delayed, parallel_config
from sklearn.linear_model import LogisticRegression

from benchmarks.scorecard import suite
from benchmarks.scorecard.running import generator
from jhgsr_cli.bench.runs.worker import prepare
from jhgsr_cli.methods.auto import estimator
from jhgsr_cli.methods.auto.stationary import confidence, outcome
from jhgsr_cli.methods.links import LIKELY
from jhgsr_cli.support import machine
from jhgsr_cli.support.arrays import Floats, canonical_order
from jhgsr_cli.support.pairs import edges_of

_SEED = 500


def _edges(case: suite.Case, rng: np.random.Generator) -> Floats:
    """Return a row for each edge of a stationary fit: whether it is true, and its features."""
    prepare()
    instance, orders = case.draw(rng), []

    def ordering(correlations: Floats) -> Floats:
        orders.append(canonical_order(correlations))
        return orders[-1]  # type: ignore[return-value]

    with (
        patch.object(estimator, "canonical_order", ordering),
        patch.object(outcome, "confidence", wraps=confidence.confidence) as spy,
        warnings.catch_warnings(action="ignore"),
    ):
        suite.fitted(instance)
    if not spy.called:
        return np.empty((0, 1 + len(confidence.COEFFICIENTS)))
    (found,), order = spy.call_args.args, orders[0]
    truth = edges_of(instance.truth[:, order][:, :, order]) > 0
    features = confidence.features(found, confidence.edge_weights(found))
    return np.dstack([truth, features])[found.fit.run.presence >= LIKELY]


@click.command()
@click.option("--instances", type=click.IntRange(min=1), default=16, show_default=True)
@click.option("--jobs", type=click.IntRange(min=1), default=machine.allotted_cpus)
def main(instances: int, jobs: int) -> None:
    prepare()
    cases = [
        item for g in ("paper", "transfer", "departures") for item in suite.group(g).cases.items()
    ]
    with parallel_config("loky", n_jobs=jobs, inner_max_num_threads=1):
        found = Parallel()(
            delayed(_edges)(case, generator(_SEED, name, n))
            for name, case in cases
            for n in range(instances)
        )
    rows = np.vstack(found)
    model = LogisticRegression(C=100, fit_intercept=False, max_iter=1000).fit(
        rows[:, 1:], rows[:, 0]
    )
    click.echo(
        f"{len(rows):,} edges of {len(found)} fits, {1 - rows[:, 0].mean():.1%} of them false"
    )
    click.echo(f"COEFFICIENTS = np.array({model.coef_[0].round(2).tolist()})")


if __name__ == "__main__":
    main()
