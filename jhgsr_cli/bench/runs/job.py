"""A job: trials to compute, with everything that decides their numbers."""

import hashlib
import json
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib import import_module
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.protocol.contenders import Contender
from jhgsr_cli.bench.protocol.experiment import Curve, Experiment
from jhgsr_cli.bench.protocol.trial import Place, Trial
from jhgsr_cli.methods.stationary import Stationary
from jhgsr_cli.support import machine
from jhgsr_cli.support.arrays import Floats, array_digest
from jhgsr_cli.support.wording import changes

_NUMERICAL_PACKAGES = (
    "solvers", "observations", "methods", "simulation", "bench.protocol", "bench.experiments",
    "user_code",
)  # fmt: skip
_NUMERICAL_MODULES = (
    "support/arrays.py", "support/labelled.py", "support/pairs.py", "bench/runs/tuning.py",
    "bench/studies/jobs.py", "bench/studies/models.py", "bench/studies/points.py",
    "bench/studies/scores.py",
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
WITH = "_with_"  # joins the names of a table and of a method that was added to it


def variant_table(table: str, variant: str) -> str:
    return f"{table}__{variant}" if variant else table


def added_table(table: str, method: str) -> str:
    return table + WITH + method if method else table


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


def differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """Say in words how two `Job.description`s differ, as JSON holds them."""
    found = changes(old, new, ("seed", "solver"))
    found += changes(old["settings"], new["settings"], sorted({*old["settings"], *new["settings"]}))
    if before := old.get("added"):
        now = new.get("added", before)
        found += [f"the code of {now['name']}"] * (before["code"] != now["code"])
        weights = before["weights"], now["weights"]
        found += changes(*weights, sorted({*weights[0], *weights[1]}))
    found += ["the data"] * (old["data"] != new["data"])
    if old["code"] != new["code"] and old["solver"] == new["solver"]:
        libraries = NUMERICAL_LIBRARIES[new["solver"]] if "versions" in old else ()
        updated = changes(old.get("versions", {}), new["versions"], libraries)
        if "source" in old:
            updated += [_OUR_SOURCE] * (old["source"] != new["source"])
        found += updated or [_OUR_SOURCE if libraries else OUR_CODE]
    return found


def place_of(folder: Path = Path()) -> str:
    """Return a digest of where a user's relative paths start: here, and in a study's folder."""
    return digest([str(Path.cwd()), str(folder.resolve())])


@dataclass(frozen=True)
class BaseJob(ABC):
    """What the runner needs of a job. A job holds all that it reads, so a worker needs no files."""

    name: str
    settings: Mapping[str, Any]
    seed: int = 0
    solver: str = "fast"
    data: Mapping[str, Floats] = field(default_factory=dict)
    added: Contender | None = None  # whose values are computed, in place of an experiment's own
    only: frozenset[Place] | None = None  # just these values of each trial
    place: str = field(default_factory=place_of)

    @property
    @abstractmethod
    def table(self) -> str:
        """The name under which the trials are stored."""

    @property
    @abstractmethod
    def memory(self) -> float:
        """The bytes that a worker needs."""

    @abstractmethod
    def run(self, number: int) -> Trial:
        """Compute one trial."""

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


@dataclass(frozen=True)
class Job(BaseJob):
    """An experiment of the catalogue, with its settings, seed and solver."""

    variant: str = ""  # whose changes are among the settings
    tuning: tuple[str, ...] = ()  # just these columns, on random numbers that no figure uses

    @property
    def experiment(self) -> Experiment:
        return catalogue.experiment(self.name)

    @property
    def table(self) -> str:
        table = variant_table(self.experiment.table, self.variant)
        return added_table(table, self.added.name) if self.added else table

    @property
    def usual_trials(self) -> int:
        return self.experiment.variant(self.variant).trials

    @property
    def curves(self) -> list[Curve]:
        if self.added:
            return self.experiment.added_curves(self.added.name)
        return [curve for curve in self.experiment.curves if curve.kind != "auto"]

    @property
    def columns(self) -> tuple[str, ...]:
        return self.tuning or tuple(curve.column for curve in self.curves)

    @property
    def memory(self) -> float:
        """A figure without these settings has small graphs."""
        nodes, graphs = self.settings.get("nodes", 32), np.max(self.settings.get("graphs", 6))
        return (self.added or Stationary()).memory_needed(nodes, int(graphs))

    def run(self, number: int, columns: tuple[str, ...] | None = None) -> Trial:
        stream = ("tuning " if self.tuning else "") + (self.experiment.stream or self.name)
        wanted = self.columns if columns is None else columns
        trial = Trial(
            stream, self.seed, number, self.settings, wanted, self.solver, self.data, self.only
        )
        if self.added:
            trial.added, trial.added_columns = self.added, {c.case: c.column for c in self.curves}
        self.experiment.trial(trial)
        return trial

    def check(self) -> None:
        """Draw the first trial's instances and fit nothing, so that bad settings fail at once."""
        self.run(1, columns=())
