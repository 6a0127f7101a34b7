"""A user's Python function, in its own process."""

import functools
import os
import subprocess
import sys

import numpy as np
import psutil
import pytest
from helpers import called, wait_until, write

from jhgsr_cli.support.errors import FunctionError, InputError
from jhgsr_cli.user_code.function import REQUIRED, UserFunction
from jhgsr_cli.user_code.loaders import loader_of_object, loader_of_text
from jhgsr_cli.user_code.process import stop_processes

pytestmark = pytest.mark.slow
MOODY = """
import ctypes, os, sys, time
import numpy as np

def deep(mood):
    if mood == "raises":
        raise KeyError("lost")
    if mood == "segfaults":
        ctypes.string_at(0)
    while mood == "hangs":
        time.sleep(0.01)
    if mood == "forks" and os.fork() == 0:
        time.sleep(600)
    if mood in ("dies", "forks"):
        os._exit(7)
    if mood == "exits":
        sys.exit(3)
    if mood == "asks":
        input()

def moody(mood="well"):
    print("chatter")
    deep(mood)
    odd = {"nan": np.nan, "none": None, "text": "a", "ragged": [[1], [1, 2]], "complex": 1j}
    odd["tuple"] = (1, 2)
    return odd.get(mood, os.getpid())
"""


@pytest.fixture(autouse=True)
def no_process_left():
    yield
    stop_processes()


def test_each_kind_of_failure_is_told_and_costs_one_call(tmp_path):
    write("mine.py", MOODY)
    function = UserFunction.of("mine.py:moody")
    assert called(function, {}) == called(function, {}) != os.getpid()
    expected = {
        "raises": r'mine.py", line 22, in moody\n.*line 6, in deep\n.*KeyError: .lost.$',
        "segfaults": r"line 22 in moody\n.*line 8 in deep\n.*crashed with signal 11",
        "hangs": r"line 10 in deep\nit exceeded the timeout of 2 s",
        "dies": "exit code 7",
        "forks": "exit code 7",
        "exits": "SystemExit: 3",
        "asks": "EOFError",
        "nan": "returned NaN",
        "none": "it is nothing",
        "text": "it is a str",
        "ragged": r"parts of the shapes \(1,\) and \(2,\)",
        "complex": "complex numbers",
        "tuple": "a tuple, which may be",
    }
    for mood, message in expected.items():
        with pytest.raises(FunctionError, match=f"(?s){message}") as raised:
            called(function, {"mood": mood}, timeout=2 if mood == "hangs" else None)
        assert "user_code" not in str(raised.value).replace(str(tmp_path), "")
    assert called(function, {}) > 0


@pytest.mark.parametrize(
    ("code", "text", "message"),
    [
        ("def f(:", "mine.py:f", r"SyntaxError.*mine.py\", line 1"),
        ("import absent", "mine.py:f", r"No module named 'absent'.*line 1"),
        ("def shrunk(): ...", "mine.py:shrink", "did you mean 'shrunk'"),
        ("def f(): ...\ndef g(): ...", "mine.py", "it has f, g"),
        ("", "other.py:f", "there is no file"),
        ("", "absent.module:f", "no module 'absent' is installed"),
    ],
)
def test_a_function_that_cannot_be_loaded(code, text, message):
    write("mine.py", code)
    with pytest.raises(InputError, match=message):
        UserFunction.of(text)


def test_the_digest_follows_the_files_that_are_used_and_no_other(tmp_path):
    files = {
        "mine.py": "def f():\n    import helper",
        "helper.py": "from tools.a import b",
        "tools/a.py": "b = 1",
    }
    for name, text in (files | {"other.py": ""}).items():
        write(name, text)
    digests = [loader_of_text("mine.py:f", tmp_path).digest]
    for name in ("other.py", *files):
        write(name, files.get(name, "") + "\n# edited")
        digests.append(loader_of_text("mine.py:f", tmp_path).digest)
    assert digests[0] == digests[1] and len(set(digests)) == 4


def test_modules_of_local_and_of_installed_packages():
    write("tools/__init__.py", "")
    write("tools/shared.py", "FACTOR = 3")
    write(
        "tools/methods.py", "from .shared import FACTOR\ndef f(x, /, y=2.0): return FACTOR * x * y"
    )
    local = UserFunction.of("tools.methods:f")
    assert local.parameters == {"x": REQUIRED, "y": 2.0} and called(local, {"x": 5}) == 30
    assert called(UserFunction.of("statistics:median"), {"data": [1, 2, 9]}) == 2


def test_a_run_keeps_the_code_with_which_it_began():
    write("mine.py", "import helper\ndef f(): return helper.VALUE")
    write("helper.py", "VALUE = 1")
    function = UserFunction.of("mine.py")
    stop_processes()
    write("helper.py", "VALUE = 2")
    assert called(function, {}) == 1 and called(UserFunction.of("mine.py"), {}) == 2


def noise(rng, scale=1.0):
    return [scale * rng.random(), np.random.random()]  # noqa: NPY002


def test_an_object_travels_with_its_code_and_draws_repeatably():
    function = UserFunction.of(functools.partial(noise, scale=2.0))
    assert (function.name, function.parameters["scale"]) == ("noise", 2.0)
    first, again, other = (called(function, {}, seed) for seed in (0, 0, 1))
    assert (first == again).all() and (first != other).all()


def test_the_digest_of_a_notebooks_function_follows_the_modules_that_it_uses():
    cell = {}
    exec("def f():\n    import helper", cell)
    digests = []
    for name, text in (("helper.py", "A = 1"), ("unrelated.py", ""), ("helper.py", "A = 2")):
        write(name, text)
        digests.append(loader_of_object(cell["f"]).digest)
    assert digests[0] == digests[1] != digests[2]


def test_an_endless_function_dies_with_a_run_that_is_killed(tmp_path):
    write(
        "mine.py", "import os\ndef f():\n    open(f'{os.getpid()}.pid', 'w')\n    while True: pass"
    )
    program = (
        "import numpy; from jhgsr_cli.user_code.function import UserFunction; "
        "UserFunction.of('mine.py').call({}, numpy.random.default_rng(), print)"
    )
    (scratch := tmp_path / "scratch").mkdir()
    with subprocess.Popen(
        [sys.executable, "-c", program], env=os.environ | {"TMPDIR": str(scratch)}
    ) as run:
        wait_until(lambda: any(tmp_path.glob("*.pid")))
        child = psutil.Process(int(next(tmp_path.glob("*.pid")).stem))
        run.kill()
    wait_until(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE)
    assert not any(scratch.iterdir())
