"""A figure's table on disk: writing its four files, and reading them again, also after a
spreadsheet has saved them. docs/reference/formats.md describes them."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.figures import upgrade
from jhgsr_cli.bench.protocol.experiment import name_parts
from jhgsr_cli.bench.protocol.metrics import SECONDS, VALUE
from jhgsr_cli.bench.protocol.trial import Cell
from jhgsr_cli.bench.runs.job import inputs_of
from jhgsr_cli.bench.runs.runner import FAILURES, Run
from jhgsr_cli.bench.runs.table import Table
from jhgsr_cli.reading.formats.sheets import Row, filled_width
from jhgsr_cli.reading.formats.text import text_sheet
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.support import machine
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.files import csv_bytes, file_digest, json_bytes, number_text, read_json
from jhgsr_cli.support.outputs import Output, OutputFolder

RECORD_FORMAT = 1
RECORD, VALUES, SUMMARY = ".run.json", ".trials.csv", ".summary.csv"
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_VALUES_HEADER = ["trial", "x", "series", "value", "unconverged", "infeasible"]
_RECORD_TYPES = {
    "experiment": str, "table": str, "seed": int, "solver": str, "settings": dict, "data": dict,
    "code": str, "trials": int, "points": list, "series": list, "versions": dict, "files": dict,
}  # fmt: skip


def _record(run: Run, command: str) -> dict[str, Any]:
    job, outcomes, table = run.job, run.outcomes, run.table
    record = {
        "format": RECORD_FORMAT,
        "command": command,
        **job.description,
        **upgrade.stamp_of(job.name),
        "trials": table.trials,
        "points": table.points,
        "series": table.methods(),
        "commit": machine.commit(),
        "cpu": sorted({trial.cpu for trial in outcomes}),
        "workers": dict(Counter(trial.worker or "unknown" for trial in outcomes)),
        "allotted_cpus": machine.allotted_cpus(),
        "finished": machine.now(),
        "wall_seconds": round(run.seconds, 1),
        "trial_seconds": round(sum(trial.seconds for trial in outcomes), 1),
        "reused_trials": run.reused,
    }
    return record | ({"read": run.reads, "fit_seconds": fit_seconds(table)} if job.added else {})


def fit_seconds(table: Table) -> dict[str, float]:
    """Return the median and the longest time of an added method's fits, unless none was timed."""
    every = np.ravel([table.values(name, SECONDS.key) for name in table.methods(SECONDS.key)])
    known = every[~np.isnan(every)]
    return {"median": float(np.median(known)), "longest": float(known.max())} if known.size else {}


def _summary_rows(table: Table, can_fail: bool) -> Iterator[Sequence[object]]:
    kinds = ["unconverged", "infeasible", *["failed"] * can_fail]
    yield ["x", "series", "mean", "se", "trials", *kinds]
    for series in table.methods():
        columns = *table.mean(series)[:2], *(table.counts(kind, series) for kind in kinds)
        for x, mean, error, *counts in zip(table.points, *columns, strict=True):
            numbers = number_text(mean, ".6g"), number_text(error, ".6g")
            yield [x, series, *numbers, table.trials, *counts]


def _value_rows(table: Table) -> Iterator[Sequence[object]]:
    yield _VALUES_HEADER
    for trial in range(table.trials):
        for series in table.methods():
            cells = table.cells[series, VALUE][trial]
            for x, (value, *counts) in zip(table.points, cells, strict=True):
                yield [trial + 1, x, series, number_text(value), *map(int, counts)]


def write_table(out: OutputFolder, run: Run, command: str) -> None:
    """Write a table's four files, of which the record is put in place last. A fifth holds the
    reports of failures, if there are any."""
    job, table, experiment = run.job, run.table, catalogue.experiment(run.job.name)
    name, record = job.table, _record(run, command)
    columns = [c.column for c in experiment.curves_of(name_parts(name).added) if c.kind != "extra"]
    means = [[number_text(mean, ".6g") for mean in table.mean(one).value] for one in columns]
    wide = [[experiment.x_header, *columns], *zip(table.points, *means, strict=True)]
    files = {
        f"{name}.csv": csv_bytes(wide),
        name + SUMMARY: csv_bytes(_summary_rows(table, can_fail=bool(job.added))),
        name + VALUES: csv_bytes(_value_rows(table)),
    }
    digests = {file: file_digest(content) for file, content in files.items()}
    files[name + RECORD] = json_bytes(record | {"files": digests})
    reports = {name + FAILURES: run.failures.encode(errors="replace")} if run.failures else {}
    inputs = inputs_of(record) | {"trials": table.trials}
    inputs |= {f"what {job.added.name} read": run.reads} if job.added else {}
    endings = ".png", ".pdf", ".plot.csv", ".plot.tex", upgrade.SETTLED, FAILURES
    companions = [name + ending for ending in endings]
    out.write(Output(name, reports | files, inputs, ["trials"], companions))


def stored_rows(path: Path) -> list[Row]:
    """Read one of our tables, with the header first. Empty cells beyond the header's width are
    dropped. Our tables have no digit groups, so any comma in a number is a decimal mark."""
    file, table = UserFile.at(path), path.name.partition(".")[0]
    with path.open(encoding=file.encoding(), errors="replace") as text:
        first = text.readline()
    options = ReadOptions(
        delimiter=max(",;\t", key=first.count), skip_rows=first.startswith("sep=")
    )
    with text_sheet(file, options) as sheet:
        rows = list(sheet.rows)

    def as_written(cell: str) -> str:
        if _NUMBER.fullmatch(text := cell.strip()):
            return text.replace(",", ".")
        return upgrade.current_column(table, text)

    width = filled_width(rows[0].cells) if rows else 0
    return [
        Row(number, list(map(as_written, cells[: max(width, filled_width(cells))])))
        for number, cells in rows
    ]


def point_key(label: str) -> str | float:
    """Return what two spellings of a sweep's point, such as 1000000 and 1E+06, have in common."""
    return float(label) if _NUMBER.fullmatch(label) else label


def are_paired(first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    """Tell whether the tables of two run records were computed on the same kind of instances."""
    return all(first[key] == second[key] for key in ("seed", "settings", "data"))


def read_record(path: Path) -> dict[str, Any]:
    record = read_json(path, "a run record", RECORD_FORMAT)
    for key, kind in _RECORD_TYPES.items():
        if not isinstance(record.get(key), kind):
            raise InputError(f"{path}: the run record has no valid {key!r}")
    names = record["points"] + record["series"]
    if record["trials"] < 1 or not record["series"] or not all(isinstance(x, str) for x in names):
        raise InputError(f"{path}: the run record lists no valid trials")
    return upgrade.current_record(record)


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


def _read_table(record_path: Path, warn: Callable[[str], None]) -> Table:
    record = read_record(record_path)
    path = record_path.with_name(record_path.name.removesuffix(RECORD) + VALUES)
    if not path.is_file():
        raise InputError(f"{path} is missing; run the experiment again to rebuild it")
    found = _read_values(path, "added" in record)
    trials, points = range(1, record["trials"] + 1), list(map(point_key, record["points"]))
    try:
        cells = {
            (series, VALUE): np.array([[found[series, str(n), x] for x in points] for n in trials])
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
    return Table(record["points"], cells, record)


def read_folder(folder: Path, warn: Callable[[str], None]) -> dict[str, Table]:
    """Read every table in a folder, keyed by its name."""
    tables = [_read_table(path, warn) for path in sorted(folder.glob(f"[!.]*{RECORD}"))]
    if not tables:
        raise InputError(f"{folder} holds no results (no *{RECORD}); run an experiment first")
    return {table.record["table"]: table for table in tables}
