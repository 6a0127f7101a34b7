"""Finished trials, one small JSON file each. docs/reference/formats.md describes them."""

import json
import math
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from jhgsr_cli.bench.protocol.trial import Cell
from jhgsr_cli.bench.runs.job import Job, differences, digest
from jhgsr_cli.bench.runs.worker import Outcome
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.files import json_bytes, npz_bytes, write_files

TRIAL_FORMAT = 1


class DamagedTrialError(ValueError):
    pass


def read_trial(path: Path) -> tuple[str, Outcome]:
    """Return the key of the job that a file belongs to, and the file's trial."""
    try:
        content = json.loads(path.read_bytes())
        if content["format"] != TRIAL_FORMAT:
            raise DamagedTrialError(f"unknown format {content['format']!r}")
        if content.pop("checksum") != digest(content):
            raise DamagedTrialError("wrong checksum")
        cells = {
            column: {
                x: Cell(math.nan if v is None else v, *counts) for x, (v, *counts) in points.items()
            }
            for column, points in content["cells"].items()
        }
        how = content["seconds"], content["cpu"], content.get("worker", "")
        reads = frozenset((name, was) for name, was in content.get("read", ()))
        return content["job"], Outcome(content["trial"], cells, *how, reads=reads)
    except DamagedTrialError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError):
        raise DamagedTrialError("not a whole trial") from None


class TrialStore:
    """One job's trials under `out`. A file is replaced whole, so there are no locks."""

    def __init__(self, out: Path, job: Job) -> None:
        self._job, self._key = job, digest(job.identity)
        self._folder = out / "trials" / job.table / self._key[:16]

    def path(self, number: int) -> Path:
        return self._folder / f"{number:06}.json"

    def create(self) -> None:
        description = {"format": TRIAL_FORMAT, **self._job.description}
        write_files({self._folder / "job.json": json_bytes(description)})

    def numbers(self) -> set[int]:
        stems = (path.stem for path in self._folder.glob("*.json"))
        return {int(stem) for stem in stems if stem.isdecimal()}

    def discard(self, numbers: Iterable[int]) -> None:
        for path in map(self.path, numbers):
            path.with_suffix(".npz").unlink(missing_ok=True)
            path.unlink(missing_ok=True)

    def unused_because(self) -> str:
        """Say why stored trials of this table are not reused: how the most similar job that has
        some differs from this one, if this one has none."""
        if self.numbers():
            return ""
        ours, found = json.loads(json.dumps(self._job.description)), []
        for path in sorted(self._folder.parent.glob("*/job.json")):
            if path.parent != self._folder and any(path.parent.glob("[0-9]*.json")):
                with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
                    found.append(differences(json.loads(path.read_bytes()), ours))
        nearest = min(found, key=len, default=[])
        return ", ".join(nearest)

    def load(self, number: int) -> Outcome | None:
        try:
            key, outcome = read_trial(self.path(number))
        except FileNotFoundError:
            return None
        if (key, outcome.number) != (self._key, number):
            raise DamagedTrialError("it belongs to another trial")
        return outcome

    def estimates(self, number: int) -> dict[str, Floats]:
        """Return the estimates that were kept of a trial, by point. A damaged file has none."""
        path = self.path(number).with_suffix(".npz")
        with suppress(OSError, ValueError, EOFError, BadZipFile), np.load(path) as kept:
            return dict(kept)
        return {}

    def save(self, outcome: Outcome) -> None:
        if outcome.estimates:
            arrays = self.path(outcome.number).with_suffix(".npz")
            write_files({arrays: npz_bytes(self.estimates(outcome.number) | outcome.estimates)})
        content = {
            "format": TRIAL_FORMAT,
            "job": self._key,
            "trial": outcome.number,
            "seconds": round(outcome.seconds, 3),
            "cpu": outcome.cpu,
            "worker": outcome.worker,
            "cells": {
                column: {
                    x: [None if math.isnan(v) else v, *counts] for x, (v, *counts) in own.items()
                }
                for column, own in outcome.cells.items()
            },
        }
        content |= {"read": sorted(outcome.reads)} if outcome.reads else {}
        line = json.dumps(content | {"checksum": digest(content)}, allow_nan=False) + "\n"
        write_files({self.path(outcome.number): line.encode()})
