"""The docs on studies do what they say, and show the committed leaderboard."""

import re
import shlex
import tomllib

import pandas as pd
import pytest
from helpers import FULL_RUN, ROOT, needs_octave, without_plots, write

from jhgsr_cli.bench.studies.points import DATA_KEYS
from jhgsr_cli.bench.studies.scores import NAMES
from jhgsr_cli.methods.names import METHODS
from jhgsr_cli.simulation.departures import DEPARTURES
from jhgsr_cli.simulation.graph_models import GRAPH_MODELS
from jhgsr_cli.simulation.signal_models import SIGNAL_MODELS


def blocks(page, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", (ROOT / "docs" / page).read_text())


@pytest.mark.slow
@needs_octave
@without_plots()
def test_the_walk_through_with_fewer_trials(jhgsr, tmp_path):
    for name, language in (("mine.py", "python"), ("logcov.m", "matlab"), ("sweep.toml", "toml")):
        (text,) = blocks("compare.md", language)
        write(name, text.replace("tuning-budget = 20", "tuning-budget = 1"))
    for command in blocks("compare.md", "sh"):
        fewer = ["--set", "hidden=1"] * ("hidden-nodes" in command)
        jhgsr(*shlex.split(command)[1:], *fewer, "--trials", 1, "--jobs", 1)
    assert list(pd.read_csv("results/hidden_with_logcov.csv")) == [
        "xaxis",
        "logcov-K2",
        "logcov-K6",
    ]
    for name in re.findall(
        r"`(sweep\.[\w.-]+\.\w+|sweep\.tex|sweep\.html)`", (ROOT / "docs/compare.md").read_text()
    ):
        assert (tmp_path / "results/sweep" / name).is_file()


@pytest.mark.slow
def test_the_python_example(capsys):
    (code,) = blocks("studies.md", "python")
    exec(code.replace("trials=5", "trials=1, jobs=1"), {"__name__": "example"})
    assert "squared" in capsys.readouterr().out


def test_the_reference_names_every_key_and_model():
    text = (ROOT / "docs/studies.md").read_text()
    names = (*DATA_KEYS, *NAMES, *DEPARTURES, *GRAPH_MODELS, *SIGNAL_MODELS)
    assert [name for name in names if f"`{name}`" not in text] == []


def leaderboard():
    return pd.read_csv(FULL_RUN / "leaderboard/leaderboard.trials.csv")


def leaderboard_rows():
    trials = leaderboard()
    by_signals = trials.pivot_table("average-precision", "method", "signals", sort=False)
    overall = trials.groupby("method")[["average-precision", "f1", "nerr"]].mean()
    table = by_signals.join(overall).sort_values("average-precision", ascending=False)
    return [
        f"| `{name}` | " + " | ".join(f"{x:.2f}" for x in row) + " |"
        for name, row in table.iterrows()
    ]


def test_the_docs_show_the_committed_leaderboard():
    assert "\n".join(leaderboard_rows()) in (ROOT / "docs/leaderboard.md").read_text()
    readme = [
        line
        for line in (ROOT / "README.md").read_text().splitlines()
        if re.match(r"\| `.*\d \|$", line)
    ]
    assert len(readme) >= 4 and set(readme) <= set(leaderboard_rows())


def test_the_committed_leaderboard_is_the_whole_study():
    study, trials = tomllib.loads((ROOT / "studies/leaderboard.toml").read_text()), leaderboard()
    names = [method.partition("=")[0] for method in study["methods"]]
    assert list(trials["method"].unique()) == [*names, "no-data"] and "failed" not in set(
        trials["status"]
    )
    for key in ("signals", "graph", "hidden"):
        assert list(trials[key].unique()) == study["data"][key]
    assert set(trials.groupby(["point", "method"]).size()) == {study["trials"]}
    assert set(METHODS) - set(names) == {"sh-gsr", "s-gsr", "j-lvgl", "ggl"}  # alike on one graph
