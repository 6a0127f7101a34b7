"""A results folder holds one fit, and loses nothing that a user put there."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SAMPLES
from matplotlib.figure import Figure

from jhgsr_cli import FitWarning, InputError, fit
from jhgsr_cli.drawing.renderer import Pictures
from jhgsr_cli.fitting.folder import write_folder

TABLE = pd.DataFrame(np.random.default_rng(0).standard_normal((200, 4)).cumsum(axis=1))
OUT = Path("graphs")
OF_B = {"b.adjacency.csv", "b.signs.csv", "b.graphml", "edges.csv", "nodes.csv", "fit.json"}
OF_B |= {"graphs.html", "graphs.png", "graphs.pdf"}


@pytest.fixture(autouse=True)
def inputs(isolated, monkeypatch):
    pictures = Pictures({"png": b"png", "pdf": b"pdf"}, None)  # drawing would take most of the time
    monkeypatch.setattr("jhgsr_cli.drawing.renderer._draw", lambda *_: pictures)
    for name in "ab":
        TABLE.add_prefix(name).to_csv(f"{name}.csv", index=False)


@pytest.fixture
def fit_b(jhgsr):
    return lambda: jhgsr("fit", "b.csv", "--method", "fgl")


def contents():
    return {path.name: path.read_bytes() for path in OUT.iterdir()}


def released(sample):
    """Copies the folder of an earlier release, with the times that it would have."""
    shutil.copytree(SAMPLES / "format-1" / sample, OUT)
    for path in OUT.iterdir():
        os.utime(path, (1e9, 1e9))


def test_a_second_fit_removes_the_first_and_nothing_else(jhgsr, fit_b):
    jhgsr("fit", "a.csv")
    mine = {"notes.txt", "best.adjacency.csv"}
    for name in mine:
        shutil.copy(OUT / "a.adjacency.csv", OUT / name)
    assert "confidence.csv" in contents() and not fit_b().stderr
    assert set(contents()) == OF_B | mine


@pytest.mark.parametrize("sample", ["fit", "fit-by-auto"])
def test_so_it_does_with_the_fit_of_an_earlier_release(fit_b, sample):
    released(sample)
    assert not fit_b().stderr and set(contents()) == OF_B


@pytest.mark.parametrize("earlier", ["none", "this release", "fit"])
@pytest.mark.parametrize("name", ["b.graphml", "b.adjacency.csv"])
def test_a_users_file_is_never_overwritten(jhgsr, refuses, earlier, name):
    if earlier == "fit":
        released(earlier)
    elif earlier == "this release":
        jhgsr("fit", "a.csv", "--method", "fgl")
    OUT.mkdir(exist_ok=True)
    (OUT / name).write_text("mine")
    before = contents()
    assert f"{name} is not from an earlier fit" in refuses("fit", "b.csv")
    with pytest.raises(InputError, match="not from an earlier fit"):
        fit({"b": TABLE}, method="fgl").save(OUT)
    assert contents() == before


@pytest.mark.parametrize("name", ["nodes.csv", "graphs.pdf", "fit.json"])
def test_nor_is_one_whose_name_the_first_release_did_not_use(refuses, name):
    released("fit")
    if name == "graphs.pdf":
        Figure().savefig(OUT / name)
    else:
        (OUT / name).write_text('{"mine": 1}')
    os.utime(OUT / name, (1e9, 1e9))
    assert "is not from an earlier fit" in refuses("fit", "b.csv")


def test_a_file_that_this_method_does_not_write_is_not_in_its_way(fit_b):
    OUT.mkdir()
    (OUT / "confidence.csv").write_text("mine")
    fit_b()
    assert contents()["confidence.csv"] == b"mine"


@pytest.mark.parametrize("is_released", [False, True])
def test_an_edited_file_is_kept_under_another_name(jhgsr, fit_b, is_released):
    if is_released:
        released("fit-by-auto")
    else:
        jhgsr("fit", "a.csv")
    for name in ("edges.csv", "confidence.csv"):
        with (OUT / name).open("a") as file:
            file.write("checked\n")
    before = contents()
    assert "is kept as edges.edited-1.csv" in fit_b().stderr
    assert set(contents()) == OF_B | {"edges.edited-1.csv", "confidence.edited-1.csv"}
    assert contents()["edges.edited-1.csv"] == before["edges.csv"]


def test_what_an_earlier_release_left_of_a_still_earlier_fit_makes_way():
    released("fit")
    shutil.copy(OUT / "signals.adjacency.csv", OUT / "b.adjacency.csv")
    with pytest.warns(FitWarning, match="is kept as b.adjacency.edited-1"):
        fit({"b": TABLE}, method="fgl").save(OUT)


def test_a_file_that_appears_during_the_fit_is_kept():
    OUT.mkdir()
    (OUT / "nodes.csv").write_text("mine")
    write_folder(OUT, {"nodes.csv": b"ours"}, print)
    assert contents() == {"nodes.csv": b"ours", "nodes.edited-1.csv": b"mine"}


def test_an_earlier_result_that_is_now_an_input_stays(jhgsr, refuses):
    jhgsr("fit", "a.csv")
    assert "is an input" in refuses("fit", OUT / "a.signs.csv", "--columns", "a0,a1")


def test_a_record_owns_nothing_outside_its_folder(jhgsr, fit_b):
    jhgsr("fit", "a.csv", "--method", "fgl")
    record = json.loads((OUT / "fit.json").read_text())
    shutil.copy(OUT / "edges.csv", "outside.csv")
    record["files"]["../outside.csv"] = record["files"]["edges.csv"]
    (OUT / "fit.json").write_text(json.dumps(record))
    fit_b()
    assert Path("outside.csv").exists()


def test_a_full_disk_leaves_the_earlier_fit_whole(jhgsr, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    jhgsr("fit", "a.csv", "--method", "fgl")
    before = contents()
    monkeypatch.setattr(os, "fsync", full)
    jhgsr("fit", "b.csv", "--method", "fgl", code=2)
    assert contents() == before
