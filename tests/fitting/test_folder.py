"""A results folder holds one fit, and loses neither an earlier one nor what a user put there."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import COMMAND, SAMPLES, write

from jhgsr_cli import FitWarning, fit

TABLE = pd.DataFrame(np.random.default_rng(0).standard_normal((200, 4)).cumsum(axis=1))
OUT = Path("graphs")
OF_B = {"b.adjacency.csv", "b.signs.csv", "b.graphml", "edges.csv", "nodes.csv", "fit.json"}
OF_B |= {"graphs.html", "graphs.png", "graphs.pdf"}


@pytest.fixture(autouse=True)
def inputs(isolated, monkeypatch):
    pictures = {"png": b"png", "pdf": b"pdf"}, []  # drawing would take most of the time
    monkeypatch.setattr("jhgsr_cli.fitting.files.network_files", lambda *_: pictures)
    for name in "ab":
        TABLE.add_prefix(name).to_csv(f"{name}.csv", index=False)


@pytest.fixture
def fit_b(jhgsr):
    return lambda: jhgsr("fit", "b.csv", "--method", "fgl")


def contents(folder=OUT):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*") if path.is_file()}


def test_a_fit_of_other_data_keeps_the_first_whole(jhgsr, fit_b):
    jhgsr("fit", "a.csv")
    first, mine = contents(), {"notes.txt", "best.adjacency.csv"}
    for name in mine:
        shutil.copy(OUT / "a.adjacency.csv", OUT / name)
    assert f"to {OUT / 'replaced/a-1'}, since the earlier run differs in" in fit_b().stderr
    assert set(contents()) == OF_B | mine and contents(OUT / "replaced/a-1") == first


def test_the_same_fit_again_piles_nothing_up(jhgsr, fit_b):
    fit_b()
    subprocess.run([*COMMAND, "fit", "b.csv", "--method", "fgl"], check=True, capture_output=True)
    assert not fit_b().stderr and not (OUT / "replaced").exists()
    for _ in range(3):
        jhgsr("fit", "a.csv", "--method", "fgl")
        fit_b()
    assert {path.name for path in (OUT / "replaced").iterdir()} == {"a-1", "b-1"}


def test_other_data_under_the_same_name_are_other_data(fit_b):
    fit_b()
    first = contents()
    TABLE[:100].add_prefix("b").to_csv("b.csv", index=False)
    assert "differs in the data" in fit_b().stderr and contents(OUT / "replaced/b-1") == first


@pytest.mark.parametrize("sample", ["fit", "fit-by-auto", "0343f1f/fit"])
def test_nothing_is_lost_of_an_earlier_releases_fit(fit_b, sample):
    shutil.copytree(SAMPLES / "format-1" / sample, OUT)
    before = contents()
    fit_b()
    assert before.items() <= (contents() | contents(OUT / "replaced/b-1")).items()
    assert json.loads(contents()["fit.json"])["files"].keys() == OF_B - {"fit.json"}


def test_a_users_file_is_kept_and_named_from_python_too():
    write(OUT / "b.graphml", "mine")
    with pytest.warns(FitWarning, match="moved b.graphml to"):
        fit({"b": TABLE}, method="fgl").save(OUT)
    assert contents(OUT / "replaced/b-1") == {"b.graphml": b"mine"}


def test_a_file_that_this_method_does_not_write_is_not_in_its_way(fit_b):
    write(OUT / "confidence.csv", "mine")
    fit_b()
    assert contents()["confidence.csv"] == b"mine"


def test_an_earlier_result_that_is_now_an_input_stays(jhgsr, refuses):
    jhgsr("fit", "a.csv")
    assert "is an input" in refuses("fit", OUT / "a.signs.csv", "--columns", "a0,a1")


def test_a_full_disk_leaves_the_earlier_fit_whole(jhgsr, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    jhgsr("fit", "a.csv", "--method", "fgl")
    before = contents()
    monkeypatch.setattr(os, "fsync", full)
    jhgsr("fit", "b.csv", "--method", "fgl", code=2)
    assert contents() == before
