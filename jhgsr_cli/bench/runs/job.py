"""A job: methods to run at some points, with everything that decides their numbers."""

import hashlib
import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib import import_module
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

from jhgsr_cli.bench.protocol.contenders import Contender
from jhgsr_cli.bench.protocol.trial import Place, Trial
from jhgsr_cli.bench.runs.table import Series
from jhgsr_cli.support import machine
from jhgsr_cli.support.arrays import Floats, array_digest
from jhgsr_cli.support.wording import changes

_NUMERICAL_PACKAGES = (
    "solvers", "observations", "methods", "simulation", "bench.protocol", "bench.experiments",
    "bench.studies.measured", "user_code",
)  # fmt: skip
_NUMERICAL_MODULES = (
    "support/arrays.py", "support/labelled.py", "support/pairs.py", "bench/runs/tuning.py",
    "bench/studies/jobs.py", "bench/studies/models.py", "bench/studies/points.py",
    "bench/studies/scores.py", "bench/studies/likelihood.py", "bench/studies/sampling.py",
    "bench/studies/simulated.py", "bench/figures/jobs.py",
)  # fmt: skip
_FAST_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "networkx")
NUMERICAL_LIBRARIES = {"fast": _FAST_LIBRARIES, "cvxpy": (*_FAST_LIBRARIES, "cvxpy", "clarabel")}
_OUR_SOURCE = "jhgsr's numerical source"  # what a message calls `source_digest`
OUR_CODE = f"{_OUR_SOURCE} or a library"  # and what it calls `code_digest`
# A docstring, a string or a comment. Python's parser would take half a second in every process.
_TEXTS = re.compile(
    r"""^\ *"{3}.*?"{3}$
    | (?P<string> (?P<quote> "{3} | " | ') (?:\\.|[^\\])*? (?P=quote))
    | \#[^\n]*""",
    re.DOTALL | re.MULTILINE | re.VERBOSE,
)


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def without_comments(source: str) -> str:
    """Return our Python code without its comments, docstrings and empty lines."""
    code = _TEXTS.sub(lambda found: found["string"] or "", source)
    return "\n".join(filter(None, map(str.rstrip, code.splitlines())))


def numerical_sources() -> dict[str, str]:
    """Return the source files that can change a trial's numbers."""
    sources = {name: (files("jhgsr_cli") / name).read_text("utf-8") for name in _NUMERICAL_MODULES}
    for package in _NUMERICAL_PACKAGES:
        folder = Path(import_module(f"jhgsr_cli.{package}").__path__[0])
        for path in folder.rglob("*.py"):
            sources[f"{package}/{path.relative_to(folder).as_posix()}"] = path.read_text("utf-8")
    return sources


@cache
def source_digest() -> str:
    return digest({name: without_comments(text) for name, text in numerical_sources().items()})


@cache
def code_digest(solver: str) -> str:
    """Return a digest of that source code and of the numerical libraries' versions."""
    return digest([source_digest(), [version(library) for library in NUMERICAL_LIBRARIES[solver]]])


def inputs_of(description: Mapping[str, Any]) -> dict[str, Any]:
    """Return all that decides a job's numbers, under names that a message can use."""
    inputs = {key: description[key] for key in ("seed", "solver")} | description["settings"]
    inputs |= {"the data": digest(description["data"]), OUR_CODE: description["code"]}
    if added := description.get("added"):
        inputs[f"the code of {added['name']}"] = added["code"]
        inputs |= {f"{added['name']}.{key}": value for key, value in added["weights"].items()}
    return inputs


def differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """Say in words how two `Job.description`s differ, as JSON holds them."""
    was, now = inputs_of(old), inputs_of(new)
    found = changes(was, now, sorted({*was, *now} - {OUR_CODE}))
    if old["code"] != new["code"] and old["solver"] == new["solver"]:
        known, libraries = {**new, **old}, NUMERICAL_LIBRARIES[new["solver"]]
        updated = changes(known["versions"], new["versions"], libraries)
        found += updated + [_OUR_SOURCE] * (known["source"] != new["source"]) or [OUR_CODE]
    return found


def place_of(folder: Path = Path()) -> str:
    """Return a digest of where a user's relative paths start: here, and in a study's folder."""
    return digest([str(Path.cwd()), str(folder.resolve())])


@dataclass(frozen=True)
class Job:
    """A function that computes one trial, and all that it reads, so that a worker needs no files.

    A method that a user names has a job of its own, so a change to it recomputes no other. The
    paper's methods in one figure share a job.
    """

    name: str  # of the experiment, or "study"
    table: str  # under which the trials are stored
    trial: Callable[[Trial], None]
    columns: Mapping[Series, str]  # where a trial records each series of the table
    stream: str  # of random numbers
    memory: float  # the bytes that a worker needs
    seed: int = 0
    settings: Mapping[str, Any] = field(default_factory=dict)
    solver: str = "fast"
    data: Mapping[str, Floats] = field(default_factory=dict)
    added: Contender | None = None  # whose values are computed, in place of an experiment's own
    points: Sequence[str] = ()  # as a trial records them, if they are known beforehand
    only: frozenset[Place] | None = None  # just these values of each trial
    keep_estimates: bool = False
    kept: Mapping[str, Floats] = field(default_factory=dict)  # estimates that need no new fit
    place: str = field(default_factory=place_of)

    def run(self, number: int) -> Trial:
        given = self.settings, tuple(self.columns.values()), self.solver, self.data, self.only
        trial = Trial(self.stream, self.seed, number, *given, self.added, dict(self.kept))
        self.trial(trial)
        return trial

    @cached_property
    def identity(self) -> dict[str, Any]:
        """Everything that decides a trial's numbers. Two jobs with the same identity may share
        trials."""
        return {
            "experiment": self.name,
            "table": self.table,
            "seed": self.seed,
            "solver": self.solver,
            "settings": dict(sorted(self.settings.items())),
            "data": {name: array_digest(array) for name, array in sorted(self.data.items())},
            "code": code_digest(self.solver),
        } | ({"added": self.added.identity} if self.added else {})

    @property
    def description(self) -> dict[str, Any]:
        """The identity, together with the source and the library versions that its `code` stands
        for."""
        libraries = machine.versions(NUMERICAL_LIBRARIES[self.solver])
        return self.identity | {"source": source_digest(), "versions": libraries}
