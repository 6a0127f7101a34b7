"""The leaderboard is on the paper's subject, and leaves no method out."""

import tomllib

from helpers import ROOT

from jhgsr_cli.methods.names import METHODS
from measurements.scorecard.suite import scenarios_in

STUDY = ROOT / "studies/leaderboard.toml"


def test_every_method_takes_part_and_is_tuned():
    study = tomllib.loads(STUDY.read_text())
    assert set(METHODS) <= set(study["methods"]) and study["tune"]


def test_every_case_has_related_graphs_few_samples_and_hidden_nodes():
    cases = scenarios_in(STUDY)[0].values()
    assert all(one.related and one.graphs != 1 and one.samples <= 100 for one in cases)
    assert {one.hidden / one.nodes for one in cases} == {0.1, 0.3}
