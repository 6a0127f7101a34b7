"""The tutorials, and the other pages with runnable code, do what they say.

A page is followed from the top. A block after "Save this as `NAME`" is written to that file, other
Python blocks are run, and so is each line of a shell block. A text block is what the block before
it prints, with … for the lines that it leaves out.

The experiments take minutes, so they run with one trial, and only the title of their output is
compared. `make tutorials` runs them as written, and compares every line.
"""

import io
import os
import re
import shlex
from contextlib import redirect_stdout
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, needs_octave

pytestmark = pytest.mark.slow

AS_WRITTEN = bool(os.environ.get("JHGSR_FULL_TUTORIALS"))
EXPERIMENTS = ("synth", "figures", "tune", "study")
BLOCK = re.compile(r"(?s)(?:Save\sthis\sas\s`([^`]+)`:\n\n)?```(\w+)\n(.*?)```")


def missing_lines(shown, printed):
    """The shown lines that were not printed in that order."""
    rest = iter(" ".join(line.split()) for line in printed.splitlines())
    lines = (" ".join(line.split()) for line in shown.splitlines())
    return [line for line in lines if line != "…" and line not in rest]


def title(text):
    return re.sub(r"[\d.]+", "", text.splitlines()[0])


def follow(page, jhgsr, shortened):
    """Runs a page in the current folder, and returns how many outputs it compared, and what its
    last block printed."""
    text, names, printed, compared = (ROOT / "docs" / page).read_text("utf-8"), {}, "", 0
    for file, language, code in BLOCK.findall(text):
        if file:
            fewer = code.replace("tuning-budget = 20", "tuning-budget = 1")
            Path(file).write_text(fewer if shortened else code)
        elif language == "python":
            with redirect_stdout(io.StringIO()) as output:
                exec(code, names)
            printed = output.getvalue()
        elif language == "sh":
            printed = ""
            for program, command, *arguments in map(shlex.split, code.splitlines()):
                assert program == "jhgsr"
                fewer = ["--trials", 1, "--jobs", 1] * (shortened and command in EXPERIMENTS)
                printed += jhgsr(command, *arguments, *fewer).stdout
        else:
            assert language == "text"
            if shortened:
                assert title(code) in re.sub(r"[\d.]+", "", printed)
            else:
                assert missing_lines(code, printed) == [], printed
            compared += 1
    for path in re.findall(r"`((?:results|quick|graphs)/[\w./-]+)`", text):
        assert Path(path).is_file()
    return compared, printed


def test_lines_must_come_in_their_order():
    assert missing_lines("a  b\n…\nd", "a b\nc\nd") == []
    assert missing_lines("d\na b", "a b\nc\nd") == ["a b"]


def test_reproduce(jhgsr, public_data, monkeypatch):
    monkeypatch.setenv("JHGSR_DATA", str(public_data))
    assert follow("tutorials/reproduce.md", jhgsr, shortened=not AS_WRITTEN)[0] == 4


@needs_octave
def test_compare(jhgsr):
    assert follow("tutorials/compare.md", jhgsr, shortened=not AS_WRITTEN)[0] == 4
    assert list(pd.read_csv("results/hidden_with_logcov.csv")) == [
        "xaxis",
        "logcov-K2",
        "logcov-K6",
    ]


def test_fit(jhgsr):
    assert follow("tutorials/fit.md", jhgsr, shortened=False)[0] == 3


def test_the_idea(jhgsr):
    assert follow("idea.md", jhgsr, shortened=False)[0] == 1


@pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")  # which some instances earn
def test_the_python_api(jhgsr):
    assert "squared" in follow("reference/python.md", jhgsr, shortened=False)[1]
