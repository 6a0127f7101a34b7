"""A study's stored tables, from which alone its plots, its LaTeX and its page are made."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from jhgsr_cli.bench.figures.files import VALUES, point_key, stored_rows
from jhgsr_cli.bench.protocol.contenders import NO_DATA_NAME
from jhgsr_cli.bench.protocol.metrics import SECONDS, Score
from jhgsr_cli.bench.runs.runner import FAILURES
from jhgsr_cli.bench.runs.table import Table
from jhgsr_cli.bench.studies import scores
from jhgsr_cli.bench.studies.style import ITERATION
from jhgsr_cli.reading.formats.sheets import Row
from jhgsr_cli.solvers.problems import Status
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.files import read_json

STUDY_FORMAT, STUDY_RECORD, PROGRESS = 1, ".study.json", ".progress.csv"
_RECORD_TYPES = {"trials": int, "methods": list, "metrics": dict, "points": list}
Fit = tuple[int, int, str]  # the indices of a point and a trial, and a method


@dataclass(frozen=True)
class Findings:
    name: str
    record: Mapping[str, Any]
    points: Sequence[Mapping[str, Any]]  # the swept values of each
    scores: Sequence[Score]
    table: Table  # in which the guess that reads no data comes last, where it has values
    unconverged: Mapping[str, int]
    failures: str
    progress: Mapping[Fit, Mapping[str, Floats]]  # the columns of each fit's steps

    @property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(method for method, _ in self.table.cells))

    def keys_of(self, score: Score) -> list[str]:
        """Return the keys that vary, less the threshold if this metric does not depend on it."""
        varying = (key for key in self.points[0] if len({one[key] for one in self.points}) > 1)
        return [key for key in varying if key != "threshold" or scores.ABOVE in score.key]

    def weights_of(self, method: str) -> list[str]:
        """Return the keys that sweep a weight of this method."""
        return [key for key, own in self.record.get("swept_weights", {}).items() if method in own]


def _score(name: str, key: str, record: Mapping[str, Any]) -> Score:
    """The key of a user's metric is a digest. An older record does not say which way is better."""
    if key.partition(scores.ABOVE)[0] == name:
        return scores.score_named(name, scores.THRESHOLD, scores.ABOVE in key)
    return Score(name, name, key, None, record.get("signs", {}).get(name, 0), 0.0)


def _fits(path: Path, numbers: Sequence[str]) -> Iterator[tuple[Fit, list[float], dict[str, str]]]:
    """Yield each row's fit, its numbers in the named columns, and all its cells by column."""
    if not path.is_file():
        raise InputError(f"{path} is missing; run the study again to rebuild it")
    header, *rows = stored_rows(path) or [Row(1, [])]
    for line, cells in rows:
        row = dict.fromkeys(header.cells, "") | dict(zip(header.cells, cells, strict=False))
        try:
            fit = int(row["point"]) - 1, int(row["trial"]) - 1, row["method"]
            yield fit, [float(row[name] or "nan") for name in numbers], row
        except KeyError as error:
            raise InputError(f"{path}: expected the column {error}") from None
        except ValueError:
            raise InputError(f"{path}, line {line}: a cell that needs a number has none") from None


def _swept(rows: Sequence[Mapping[str, str]]) -> list[dict[str, Any]]:
    """Return each point's swept values, which an older record lacks, from one of its rows."""
    header, points = list(rows[0]), [dict[str, Any]() for _ in rows]
    for key in header[header.index("point") + 1 : header.index("trial")]:
        for point, row in zip(points, rows, strict=True):
            point[key] = point_key(row[key])
    return points


def _progress(path: Path, metrics: Sequence[str]) -> dict[Fit, dict[str, Floats]]:
    names, steps = list(dict.fromkeys([ITERATION, SECONDS.name, *metrics])), defaultdict(list)
    for fit, numbers, _ in _fits(path, names):
        steps[fit].append(numbers)
    return {
        fit: dict(zip(names, np.array(sorted(own)).T, strict=True)) for fit, own in steps.items()
    }


def read_record(path: Path) -> dict[str, Any]:
    record = read_json(path, "the record of a study", STUDY_FORMAT)
    for key, kind in _RECORD_TYPES.items():
        if not (isinstance(record.get(key), kind) and record[key]):
            raise InputError(f"{path}: the record of the study has no valid {key!r}")
    return record


def read_findings(folder: Path, name: str) -> Findings:
    """Read a study's tables. A method whose rows were all deleted is left out."""
    record, path = read_record(folder / (name + STUDY_RECORD)), folder / (name + VALUES)
    metrics = [_score(metric, key, record) for metric, key in record["metrics"].items()]
    shape, names = (record["trials"], len(record["points"])), [score.name for score in metrics]
    values, rows, unconverged = dict[Fit, list[float]](), {}, Counter[str]()
    for fit, numbers, row in _fits(path, names):
        values[fit], rows[fit[0]] = numbers, row
        unconverged[fit[2]] += row.get("status") == Status.NOT_CONVERGED
    cells = {}
    for method in dict.fromkeys(method for *_, method in values) or ["any method"]:
        for trial, point in np.ndindex(shape):
            if (point, trial, method) not in values:
                raise InputError(
                    f"{path}: no row for {method}, point {point + 1}, trial {trial + 1}"
                )
        own = np.array([values[point, trial, method] for trial, point in np.ndindex(shape)])
        for score, column in zip(metrics, own.T, strict=True):
            if method != NO_DATA_NAME or not np.isnan(column).any():
                cells[method, score.key] = column.reshape(*shape, 1)
    points = record.get("swept") or _swept([rows[n] for n in range(shape[1])])
    failures = folder / (name + FAILURES)
    return Findings(
        name,
        record,
        points,
        metrics,
        Table([str(n + 1) for n in range(shape[1])], cells),
        +unconverged,
        failures.read_text("utf-8", "replace") if failures.is_file() else "",
        _progress(folder / (name + PROGRESS), names) if record.get("progress") else {},
    )
