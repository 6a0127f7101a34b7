"""`auto` with few samples, many hidden nodes or standardised signals, beside one-line formulas."""

import numpy as np
import pytest

from measurements.scorecard import rankers, suite

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "least_ranking", "least_recall"),
    [
        ("smooth-standardised", 0.9, 0.2),
        ("smooth-6-hidden", 0.9, 0.3),
        ("smooth-log-normal", 0.9, 0.5),
        ("heat-25", 0.95, 0.3),
        ("polynomial-12-graphs", 0.7, 0.5),
        ("polynomial-tree", 0.9, 0.6),
    ],
)
def test_it_ranks_as_well_as_any_closed_form_and_is_sure_of_true_edges(
    name, least_ranking, least_recall
):
    case = suite.group("hard").cases[name]
    found = [case.measure(case.draw(np.random.default_rng(seed))) for seed in range(3)]

    def share(measure):
        return np.divide(*np.sum([one[measure] for one in found], axis=0))

    best_form = max(map(share, rankers.CLOSED_FORMS))
    assert share("average precision") > max(least_ranking, best_form - 0.05)
    assert share("precision") > 0.92 and share("recall") > least_recall
