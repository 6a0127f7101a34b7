"""A user's MATLAB function, through a real Octave or MATLAB."""

import numpy as np
import pytest
from helpers import called, needs_octave, write

from jhgsr_cli.support.errors import FunctionError, InputError
from jhgsr_cli.user_code.function import REQUIRED, UserFunction
from jhgsr_cli.user_code.loaders import loader_of_text
from jhgsr_cli.user_code.matlab_arguments import signature_of
from jhgsr_cli.user_code.process import stop_processes

RNG = np.random.default_rng


@pytest.fixture(autouse=True)
def no_process_left():
    yield
    stop_processes()


@pytest.mark.parametrize(
    ("body", "default"),
    [
        ("if nargin < 2, lambda = 0.3; end", 0.3),
        ("if nargin<2\r\n  % a remark\r\n  lambda=1e-3;\r\nend", 1e-3),
        ("if ~exist('lambda', 'var') || isempty(lambda), lambda = 5; end", 5),
        ("if nargin < 2, lambda = 'soft'; end", "soft"),
        ("if nargin < 2, lambda = 2 * size(C, 1); end", None),
        ("arguments\n C\n lambda (1,1) double = -.5\nend", -0.5),
        ("if lambda > 1, lambda = 1; end", None),
        ("if nargin < 1 || isempty(C), lambda = 0; end\nif nargin < 2, lambda = 0.5; end", None),
        ("% if nargin < 2, lambda = 0.3; end", None),
    ],
)
def test_defaults_are_read_from_the_usual_idioms(body, default):
    found = signature_of(
        f"% Mine.\nfunction [S, P] = mine(C, ...\n lambda)\n{body}\nS = C;"
    ).defaults
    assert found == {"C": REQUIRED, "lambda": default} and type(found["lambda"]) is type(default)


def test_the_digest_follows_the_helpers(tmp_path):
    files = {"mine.m": "addpath('utils'); helper(1)", "helper.m": "", "utils/prox.m": ""}
    for name, text in (files | {"other.m": ""}).items():
        write(name, text)
    assert set(loader_of_text("mine.m", tmp_path).sources.files) == set(files)


@pytest.mark.slow
def test_without_a_program_the_message_says_what_to_install(monkeypatch):
    write("mine.m", "function S = mine(covariances)\nS = covariances;")
    monkeypatch.setenv("JHGSR_MATLAB", "absent")
    with pytest.raises(InputError, match="needs MATLAB, or Octave 7 or later"):
        UserFunction.of("mine.m")


@pytest.mark.slow
@needs_octave
def test_arrays_cross_in_matlabs_layout_and_one_process_serves_all_calls():
    write(
        "it's here/mine.m",
        """
        function S = mine(signals, covariances, samples, lambda)
        if nargin < 4, lambda = 2; end
        persistent calls
        calls = [calls, 1];
        disp('chatter');
        S = covariances;
        for k = 1:numel(signals)
            S(:, :, k) = lambda * signals{k}' * signals{k} / samples(k) + covariances(:, :, k);
        end
        S(1, 1, 1) = numel(calls);
        S(1, 1, 2) = rand();
        """,
    )
    function, signals = UserFunction.of("it's here/mine.m"), [RNG(n).random((n, 3)) for n in (5, 7)]
    given = {
        "signals": signals,
        "covariances": RNG(0).random((2, 3, 3)),
        "samples": np.array([5, 7]),
    }
    first, again, other = (called(function, given | {"lambda": 0.5}, s) for s in (0, 0, 1))
    expected = given["covariances"] + [0.5 * x.T @ x / len(x) for x in signals]
    np.testing.assert_allclose(first.reshape(2, -1)[:, 1:], expected.reshape(2, -1)[:, 1:])
    assert other[0, 0, 0] == 3 and first[1, 0, 0] == again[1, 0, 0] != other[1, 0, 0]


@pytest.mark.slow
@needs_octave
def test_a_copy_runs_from_a_temporary_folder_behind_a_link(monkeypatch, tmp_path):
    """A function runs from a copy once its file is gone, as on a worker elsewhere."""
    (tmp_path / "real").mkdir()
    (tmp_path / "link").symlink_to("real")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "link"))
    write("mine.m", "function S = mine(covariances)\nS = 2 * covariances;")
    function = UserFunction.of("mine.m")
    stop_processes()
    (tmp_path / "mine.m").unlink()
    assert called(function, {"covariances": 3.0}) == 6


@pytest.mark.slow
@needs_octave
def test_each_kind_of_failure_is_told_and_costs_one_call():
    write("helper.m", "function helper()\nerror('mine:bad', 'it went wrong');")
    write(
        "mine.m",
        """
        function S = mine(mood)
        S = 1;
        if strcmp(mood, 'raises'), helper(); end
        if strcmp(mood, 'exits'), exit(4); end
        while strcmp(mood, 'hangs'), end
        if strcmp(mood, 'struct'), S = struct('a', 1); end
        """,
    )
    function = UserFunction.of("mine.m")
    expected = {
        "raises": r'mine.m", line 3, in mine\n.*helper.m", line 2, in helper\nit went wrong',
        "struct": "returned a struct",
        "exits": "exit code 4",
        "hangs": "^it exceeded the timeout of 1 s",
    }
    for mood, message in expected.items():
        with pytest.raises(FunctionError, match=message):
            called(function, {"mood": mood}, timeout=1 if mood == "hangs" else None)
        assert called(function, {"mood": "well"}) == 1
    write("broken.m", "function S = broken(covariances)\nS = (1 +;")
    with pytest.raises(InputError, match=r"broken.m: .*line"):
        UserFunction.of("broken.m")
