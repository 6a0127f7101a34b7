"""Writing a figure's instances to files, and reading estimates that were computed from them.

Both act as a method that is added to the figure, so they meet exactly the instances that any added
method does. docs/reference/formats.md describes the files.
"""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.protocol.contenders import Contender, Fit
from jhgsr_cli.bench.protocol.experiment import name_parts
from jhgsr_cli.bench.protocol.metrics import as_graphs
from jhgsr_cli.bench.runs.job import Job
from jhgsr_cli.simulation.cases import Case
from jhgsr_cli.support.errors import FunctionError, InputError
from jhgsr_cli.support.files import json_bytes, npz_bytes, read_json
from jhgsr_cli.user_code.matlab import mat_bytes, read_mat
from jhgsr_cli.user_code.returned import readings_of

EXPORT_FORMAT, EXPORT_RECORD = 1, "export.json"
_RECORD_TYPES = {
    "experiment": str,
    "variant": str,
    "seed": int,
    "trials": int,
    "settings": dict,
    "files": str,
}
_SUFFIXES = (".mat", ".npz", ".npy")


@dataclass(frozen=True, kw_only=True)
class Exporter(Contender):
    """Writes each case that it is given into a file, and estimates nothing."""

    folder: Path
    suffix: str
    with_signals: bool

    def run(self, case: Case, rng: np.random.Generator, label: str) -> Fit:
        variables: dict[str, Any] = {
            "covariances": case.covariances,
            "samples": case.samples,
            "truth": case.truth,
        }
        signals = case.signals(rng.spawn(2)[0]) if self.with_signals else []
        if self.suffix == ".mat":
            content = mat_bytes(variables | ({"signals": signals} if signals else {}))
        else:
            content = npz_bytes(variables | {f"signals_{k}": x for k, x in enumerate(signals, 1)})
        (self.folder / (label + self.suffix)).write_bytes(content)
        return Fit(np.zeros(case.truth.shape), 0.0)


def export_record(job: Job, trials: int, suffix: str) -> bytes:
    content = {"format": EXPORT_FORMAT, **job.description, "variant": name_parts(job.table).variant}
    return json_bytes(content | {"trials": trials, "files": suffix})


def read_export(folder: Path) -> dict[str, Any]:
    path = folder / EXPORT_RECORD
    if not path.is_file():
        inner = [str(found.parent) for found in sorted(folder.glob(f"*/{EXPORT_RECORD}"))]
        raise InputError(
            f"{folder} is no folder that jhgsr export wrote"
            + "".join(f"; {one} is" for one in inner[:1])
        )
    record = read_json(path, "the record of an export", EXPORT_FORMAT)
    is_valid = all(isinstance(record.get(key), kind) for key, kind in _RECORD_TYPES.items())
    if not is_valid or record["trials"] < 1:
        raise InputError(f"{path}: not the record of an export")
    if record["experiment"] not in catalogue.names():
        raise InputError(f"{path}: {record['experiment']!r} is not one of this jhgsr's figures")
    return record


def changes_of(record: dict[str, Any]) -> dict[str, str]:
    """Return the settings of an export as `--set` would give them."""
    settings = {key: value for key, value in record["settings"].items() if value is not None}
    return {
        key: ",".join(map(str, x if isinstance(x, list) else [x])) for key, x in settings.items()
    }


def _variables(path: Path) -> dict[str, Any]:
    try:
        if path.suffix == ".mat":
            return read_mat(path)
        if path.suffix == ".npy":
            return {"estimate": np.load(path)}
        with np.load(path) as arrays:
            return dict(arrays)
    except Exception as error:  # the readers raise many kinds on a damaged file
        advice = "; save it with -v7" * (path.suffix == ".mat")
        raise FunctionError(f"{path} cannot be read ({error}){advice}") from None


@dataclass(frozen=True, kw_only=True)
class StoredEstimates(Contender):
    """Reads each estimate from a file that has the name of its instance."""

    folder: Path
    instances: Path
    suffix: str  # of the instances

    def _files(self) -> list[Path]:
        return sorted(path for path in self.folder.glob("trial*") if path.suffix in _SUFFIXES)

    @cached_property
    def code(self) -> str:
        found = hashlib.sha256()
        for path in self._files():
            found.update(path.name.encode() + path.read_bytes())
        return found.hexdigest()

    def check(self) -> None:
        if not self._files():
            raise InputError(
                f"{self.folder} holds no estimates: each is a .mat, .npz or .npy file with the "
                "name of its instance"
            )

    def _check_instance(self, case: Case, label: str) -> None:
        """Make sure that we draw the instance that was exported, if its file is still there."""
        if (path := self.instances / (label + self.suffix)).is_file():
            exported = np.ravel(_variables(path).get("covariances", ()))
            ours, room = case.covariances.ravel(), 1e-6 * np.abs(case.covariances).max()
            if exported.shape != ours.shape or not np.allclose(exported, ours, 0, room):
                raise FunctionError(
                    f"{path} is not the instance that this jhgsr draws; export again"
                )

    def run(self, case: Case, rng: np.random.Generator, label: str) -> Fit:
        self._check_instance(case, label)
        paths = [path for suffix in _SUFFIXES if (path := self.folder / (label + suffix)).is_file()]
        if len(paths) != 1:
            raise FunctionError(f"{self.folder} has {len(paths)} files for {label}, and not one")
        variables = _variables(paths[0])
        if "estimate" not in variables and len(variables) != 1:
            raise FunctionError(f"{paths[0]} has no variable named estimate")
        (reading,) = readings_of(variables.get("estimate", next(iter(variables.values()))))
        if (graphs := as_graphs(reading.values, case.truth.shape)) is None:
            raise FunctionError(f"the estimate in {paths[0]} has another shape than its truth")
        if not np.isfinite(graphs).all():
            raise FunctionError(f"the estimate in {paths[0]} has NaN or infinity")
        return Fit(graphs, None)
