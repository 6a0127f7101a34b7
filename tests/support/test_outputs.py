"""The rule by which every command writes into a user's folder."""

import json
import shutil
from pathlib import Path

import pytest
from helpers import SAMPLES, TINY, write

from jhgsr_cli.support.outputs import INDEX, Output, write_output

OUT = Path("out")


def put(files, **inputs):
    """Writes an output, and returns what was said."""
    said, contents = [], {name: text.encode() for name, text in files.items()}
    write_output(OUT, Output("run", contents, {"trials": 1} | inputs, ["trials"]), said.append)
    return "".join(said)


def held():
    files = (path for path in OUT.rglob("[!.]*") if path.is_file())
    return {path.relative_to(OUT).as_posix(): path.read_text() for path in files}


def test_our_own_output_for_the_same_inputs_is_replaced():
    put({"a": "monday", "b": "monday"})
    assert not put({"a": "tuesday"}) and not put({"a": "more"}, trials=2)
    assert held() == {"a": "more"}


@pytest.mark.parametrize("change", [{"seed": 2}, {"trials": 1}])
def test_an_output_for_other_inputs_is_kept_whole(change):
    put({"a": "old", "same": "same"}, seed=1, trials=2)
    said = put({"a": "new", "same": "same"}, **{"seed": 1, "trials": 2} | change)
    assert f"differs in {next(iter(change))}" in said and str(OUT / "replaced/run-1") in said
    kept = {"replaced/run-1/a": "old", "replaced/run-1/same": "same"}
    assert held() == {"a": "new", "same": "same"} | kept


def test_an_edited_file_is_kept_each_time():
    for edit in ("first", "second"):
        put({"a": "ours", "b": "ours"})
        write(OUT / "a", edit)
    assert "moved a to" in put({"b": "ours"})
    assert held() == {"b": "ours", "replaced/run-1/a": "first", "replaced/run-2/a": "second"}


@pytest.mark.parametrize("index", ["", "[]", '{"format": 2}', '{"format": 1, "outputs": [1]}'])
def test_without_an_index_nothing_counts_as_ours(index):
    put({"a": "old"})
    write(OUT / INDEX, index)
    put({"a": "new"})
    assert held() == {"a": "new", "replaced/run-1/a": "old"}


def test_a_link_or_a_folder_in_the_way_is_moved_and_not_followed():
    write(OUT / "a/inner", "mine")
    write("elsewhere", "mine")
    (OUT / "b").symlink_to(Path("elsewhere").absolute())
    put({"a": "ours", "b": "ours"})
    kept = {"replaced/run-1/a/inner": "mine", "replaced/run-1/b": "mine"}
    assert held() == {"a": "ours", "b": "ours"} | kept


def test_an_index_owns_nothing_outside_its_folder():
    put({"a": "ours"})
    write("outside", "ours")
    index = json.loads((OUT / INDEX).read_text())
    files = index["outputs"]["run"]["files"]
    files["../outside"] = files["a"]
    write(OUT / INDEX, json.dumps(index))
    put({"a": "new"})
    assert Path("outside").exists()


def test_an_index_of_format_1_is_read():
    shutil.copytree(SAMPLES / "format-1/outputs", OUT)
    assert not put({"a.txt": "new"}, seed=1) and held() == {"a.txt": "new"}


@pytest.mark.slow
def test_no_command_overwrites_a_users_file(jhgsr):
    write("s.toml", 'methods = ["correlation"]\nmetrics = ["f1"]\ntrials = 1')
    commands = [
        (*TINY, "--trials", 2, "--jobs", 1, "--out", OUT),
        ("report", OUT),
        ("study", "s.toml", "--jobs", 1, "--out", OUT),
    ]
    for command in commands:
        jhgsr(*command)
    names = {path.name for path in OUT.glob("[!.]*.*")}
    assert {"n_graphs.pdf", "report.html", "s.html"} <= names and not (OUT / "replaced").exists()
    for command in commands:
        jhgsr(*command)
    assert not (OUT / "replaced").exists()
    for name in names:
        write(OUT / name, f"my {name}")
    (OUT / INDEX).unlink()
    said = "".join(jhgsr(*command).stderr for command in commands)
    kept = {path.name: path.read_bytes() for path in OUT.glob("replaced/*/*")}
    assert kept == {name: f"my {name}".encode() for name in names} and "report.html" in said
