"""Finished trials, one small JSON file each. docs/formats.md describes them."""

import json
from pathlib import Path

from jhgsr_cli.files import json_bytes, write_files
from jhgsr_cli.protocol.trial import Cell
from jhgsr_cli.runs.job import Job, digest
from jhgsr_cli.runs.worker import Outcome

TRIAL_FORMAT = 1


class DamagedTrialError(ValueError):
    pass


def read_trial(path: Path) -> tuple[str, Outcome]:
    """The key of the job that a file belongs to, and its trial."""
    try:
        content = json.loads(path.read_bytes())
        if content["format"] != TRIAL_FORMAT:
            raise DamagedTrialError(f"unknown format {content['format']!r}")
        if content.pop("checksum") != digest(content):
            raise DamagedTrialError("wrong checksum")
        cells = {
            column: {x: Cell(*cell) for x, cell in points.items()}
            for column, points in content["cells"].items()
        }
        return content["job"], Outcome(content["trial"], cells, content["seconds"], content["cpu"])
    except DamagedTrialError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError):
        raise DamagedTrialError("not a whole trial") from None


class TrialStore:
    """One job's trials under `out`. Writers never share a file, so there are no locks."""

    def __init__(self, out: Path, job: Job) -> None:
        self._job, self._key = job, digest(job.identity)
        self._folder = out / "trials" / job.table / self._key[:16]

    def path(self, number: int) -> Path:
        return self._folder / f"{number:06}.json"

    def create(self) -> None:
        write_files(
            {self._folder / "job.json": json_bytes({"format": TRIAL_FORMAT, **self._job.identity})}
        )

    def load(self, number: int) -> Outcome | None:
        try:
            key, outcome = read_trial(self.path(number))
        except FileNotFoundError:
            return None
        if (key, outcome.number) != (self._key, number):
            raise DamagedTrialError("it belongs to another trial")
        return outcome

    def save(self, outcome: Outcome) -> None:
        content = {
            "format": TRIAL_FORMAT,
            "job": self._key,
            "trial": outcome.number,
            "seconds": round(outcome.seconds, 3),
            "cpu": outcome.cpu,
            "cells": outcome.cells,
        }
        line = json.dumps(content | {"checksum": digest(content)}, allow_nan=False) + "\n"
        write_files({self.path(outcome.number): line.encode()})
