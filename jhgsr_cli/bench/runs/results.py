"""A finished table: the per-trial values with their record, and its four files."""

import json
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from jhgsr_cli.bench.protocol.trial import Cell, seconds_column
from jhgsr_cli.bench.runs.failures import FAILURES
from jhgsr_cli.bench.runs.job import OUR_CODE, Job, digest
from jhgsr_cli.bench.runs.runner import Run
from jhgsr_cli.bench.runs.stored_tables import point_key, stored_rows
from jhgsr_cli.support import machine
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.files import csv_bytes, file_digest, json_bytes, number_text
from jhgsr_cli.support.outputs import Output, OutputFolder

RECORD_FORMAT = 1
RECORD, VALUES, SUMMARY = ".run.json", ".trials.csv", ".summary.csv"
SETTLED = ".settled.json"  # which only earlier releases wrote
_VALUES_HEADER = ["trial", "x", "series", "value", "unconverged", "infeasible"]
_RECORD_TYPES = {
    "experiment": str, "table": str, "seed": int, "solver": str, "settings": dict, "data": dict,
    "code": str, "trials": int, "points": list, "series": list, "versions": dict, "files": dict,
}  # fmt: skip


@dataclass(frozen=True)
class Results:
    record: dict[str, Any]
    cells: dict[str, Floats]  # by series: (trials, points, the fields of `Cell`)

    @property
    def points(self) -> list[str]:
        return list(self.record["points"])

    def values(self, series: str) -> Floats:
        return self.cells[series][:, :, 0]

    def means(self, series: str) -> Floats:
        return np.asarray(self.values(series).mean(axis=0))

    def standard_errors(self, series: str) -> Floats:
        values = self.values(series)
        if len(values) < 2:
            return np.full(values.shape[1], np.nan)
        return np.asarray(values.std(axis=0, ddof=1) / math.sqrt(len(values)))

    def failed(self, series: str) -> Floats:
        """Count, at each point, the trials in which an added method failed."""
        return np.asarray(np.isnan(self.values(series)).sum(axis=0))

    def counts(self, series: str, kind: str) -> Floats:
        """Count, at each point, the fits that were `unconverged` or `infeasible`."""
        return np.asarray(self.cells[series][:, :, Cell._fields.index(kind)].sum(axis=0))


def are_paired(first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    """Tell whether the tables of two run records were computed on the same kind of instances."""
    return all(first[key] == second[key] for key in ("seed", "settings", "data"))


def _fit_seconds(job: Job, run: Run) -> dict[str, float]:
    """Return the median and the longest time of an added method's fits, unless all failed."""
    timed = (trial.cells.get(seconds_column(c), {}) for trial in run.finished for c in job.columns)
    seconds = [cell.value for points in timed for cell in points.values()]
    return {"median": float(np.median(seconds)), "longest": max(seconds)} if seconds else {}


def assemble(job: Job, run: Run, command: str, seconds: float) -> Results:
    points = list(run.finished[0].cells[job.columns[0]])
    cells = {
        series: np.array(
            [[trial.cells[series][x] for x in points] for trial in run.finished], dtype=float
        )
        for series in job.columns
    }
    record = {
        "format": RECORD_FORMAT,
        "command": command,
        **job.description,
        "revision": job.experiment.revision,
        "trials": len(run.finished),
        "points": points,
        "series": list(job.columns),
        "commit": machine.commit(),
        "cpu": sorted({trial.cpu for trial in run.finished}),
        "workers": dict(Counter(trial.worker or "unknown" for trial in run.finished)),
        "allotted_cpus": machine.allotted_cpus(),
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "wall_seconds": round(seconds, 1),
        "trial_seconds": round(sum(trial.seconds for trial in run.finished), 1),
        "reused_trials": run.reused,
    }
    if job.added:
        record |= {"read": run.reads, "fit_seconds": _fit_seconds(job, run)}
    return Results(record, cells)


def _summary_rows(results: Results) -> Iterator[Sequence[object]]:
    # The tables of `--with-auto` are older than the column `failed`, and keep their columns.
    can_fail = results.record.get("added", {"name": "auto"})["name"] != "auto"
    can_fail |= any(results.failed(series).any() for series in results.cells)
    yield [
        "x",
        "series",
        "mean",
        "se",
        "trials",
        "unconverged",
        "infeasible",
        *["failed"] * can_fail,
    ]
    for series in results.cells:
        columns = results.means(series), results.standard_errors(series)
        counts = [results.counts(series, "unconverged"), results.counts(series, "infeasible")]
        counts += [results.failed(series)] * can_fail
        for x, mean, error, *own in zip(results.points, *columns, *counts, strict=True):
            numbers = number_text(mean, ".6g"), number_text(error, ".6g")
            yield [x, series, *numbers, results.record["trials"], *map(int, own)]


def _value_rows(results: Results) -> Iterator[Sequence[object]]:
    yield _VALUES_HEADER
    for trial in range(results.record["trials"]):
        for series, cells in results.cells.items():
            for x, (value, unconverged, infeasible) in zip(
                results.points, cells[trial], strict=True
            ):
                yield [trial + 1, x, series, number_text(value), int(unconverged), int(infeasible)]


def inputs_of(record: Mapping[str, Any]) -> dict[str, Any]:
    """Return all that decides a table, under names that a message can use."""
    inputs = {key: record[key] for key in ("seed", "solver", "trials")} | record["settings"]
    inputs |= {"the data": digest(record["data"]), OUR_CODE: record["code"]}
    if added := record.get("added"):
        inputs[f"the code of {added['name']}"] = added["code"]
        inputs[f"what {added['name']} read"] = record["read"]
        inputs |= {f"{added['name']}.{key}": value for key, value in added["weights"].items()}
    return inputs


def write_results(
    out: OutputFolder, results: Results, x_header: str, columns: Sequence[str], failures: str = ""
) -> None:
    """Write a table's four files. The one in the paper's format has only `columns`, and the record
    is put in place last. A fifth file holds the reports of `failures`, if there are any."""
    table = results.record["table"]
    means = [[number_text(mean, ".6g") for mean in results.means(column)] for column in columns]
    files = {
        f"{table}.csv": csv_bytes(
            [[x_header, *columns], *zip(results.points, *means, strict=True)]
        ),
        table + SUMMARY: csv_bytes(_summary_rows(results)),
        table + VALUES: csv_bytes(_value_rows(results)),
    }
    files[table + RECORD] = json_bytes(
        results.record | {"files": {name: file_digest(c) for name, c in files.items()}}
    )
    reports = {table + FAILURES: failures.encode(errors="replace")} if failures else {}
    companions = [table + ending for ending in (".png", ".pdf", SETTLED, FAILURES)]
    out.write(Output(table, reports | files, inputs_of(results.record), ["trials"], companions))


def read_json(path: Path, what: str, known: int) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
        written_as = content["format"]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: not {what}") from None
    if written_as != known:
        raise InputError(f"{path}: format {written_as!r}, and this jhgsr reads {known}; upgrade it")
    return dict(content)


def read_record(path: Path) -> dict[str, Any]:
    record = read_json(path, "a run record", RECORD_FORMAT)
    for key, kind in _RECORD_TYPES.items():
        if not isinstance(record.get(key), kind):
            raise InputError(f"{path}: the run record has no valid {key!r}")
    if record["trials"] < 1 or not all(
        isinstance(name, str) for name in record["points"] + record["series"]
    ):
        raise InputError(f"{path}: the run record lists no valid trials")
    return record


def _read_values(path: Path, can_fail: bool) -> dict[tuple[str, str, str | float], list[float]]:
    """Read the per-trial values, keyed by series, trial and point. If a method `can_fail`, an empty
    value stands for a failure."""
    rows, found, line = stored_rows(path), {}, 1
    try:
        if not rows or rows[0].cells != _VALUES_HEADER:
            raise ValueError
        for row in rows[1:]:
            line = row.number
            trial, x, series, *numbers = row.cells
            failed = can_fail and numbers[:1] == [""]
            cell = [float(number) for number in numbers[failed:]]
            if len(numbers) != len(Cell._fields) or not all(map(math.isfinite, cell)):
                raise ValueError
            found[series, trial, point_key(x)] = [math.nan] * failed + cell
    except ValueError:
        raise InputError(f"{path}, line {line}: expected {','.join(_VALUES_HEADER)}") from None
    return found


def read_results(record_path: Path, warn: Callable[[str], None]) -> Results:
    record = read_record(record_path)
    path = record_path.with_name(record_path.name.removesuffix(RECORD) + VALUES)
    if not path.is_file():
        raise InputError(f"{path} is missing; run the experiment again to rebuild it")
    found = _read_values(path, "added" in record)
    numbers_ = range(1, record["trials"] + 1)
    try:
        cells = {
            series: np.array(
                [
                    [found[series, str(trial), point_key(x)] for x in record["points"]]
                    for trial in numbers_
                ]
            )
            for series in record["series"]
        }
    except KeyError as error:
        raise InputError(
            "{}: no value for {}, trial {}, x = {}".format(path, *error.args[0])
        ) from None
    if record["files"].get(record["table"] + VALUES) != file_digest(path.read_bytes()):
        warn(
            f"warning: {path} is not the file that its run record describes; was it edited, or "
            "saved again by a spreadsheet?"
        )
    return Results(record, cells)


def read_folder(folder: Path, warn: Callable[[str], None]) -> dict[str, Results]:
    """Read every table in a folder, keyed by its name."""
    tables = [read_results(path, warn) for path in sorted(folder.glob(f"[!.]*{RECORD}"))]
    if not tables:
        raise InputError(f"{folder} holds no results (no *{RECORD}); run an experiment first")
    return {results.record["table"]: results for results in tables}
