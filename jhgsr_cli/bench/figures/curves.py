"""Reading the means and errors to be drawn back from the CSV tables."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from jhgsr_cli.bench.protocol.experiment import Curve, Experiment
from jhgsr_cli.bench.protocol.naming import METHOD_NAME
from jhgsr_cli.bench.runs.job import WITH, added_table, variant_table
from jhgsr_cli.bench.runs.results import SUMMARY
from jhgsr_cli.bench.runs.stored_tables import point_key, stored_rows
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.errors import InputError


@dataclass(frozen=True)
class Line:
    curve: Curve
    points: list[str]
    means: Floats
    errors: Floats  # NaN where unknown
    trials: int | None = None


def _columns(path: Path, names: list[str], texts: list[str]) -> dict[str, list[str]]:
    """Read the named columns of one of our CSV files. All but the `texts` must hold numbers or
    nothing."""
    header, *body = [row.cells for row in stored_rows(path)] or [[]]
    rows = [dict(zip(header, cells, strict=False)) for cells in body]
    for name in names:
        if not rows or any(row.get(name) is None for row in rows):
            raise InputError(f"{path}: expected rows with the column {name!r}")
        for line, row in enumerate(rows if name not in texts else (), 2):
            try:
                float(row[name] or "nan")
            except ValueError:
                raise InputError(
                    f"{path}, line {line}, column {name!r}: {row[name]!r} is not a number"
                ) from None
    return {name: [row[name] for row in rows] for name in names}


def added_names(table: str, stems: Iterable[str]) -> list[str]:
    """Return the methods that were added to a table, given the names of the tables at hand."""
    prefix = table + WITH
    names = (stem.removeprefix(prefix) for stem in sorted(stems) if stem.startswith(prefix))
    return [name for name in names if re.fullmatch(METHOD_NAME, name)]


def read_lines(
    folder: Path, experiment: Experiment, added: str = "", variant: str = ""
) -> list[Line]:
    """Read the curves of a table, or of the method that was `added` to it, or none if it is not
    there. Their standard errors and trials come from its summary file, if that exists."""
    table = added_table(variant_table(experiment.table, variant), added)
    if not (folder / f"{table}.csv").is_file():
        return []
    main = [curve for curve in experiment.curves if curve.kind == "main"]
    curves = experiment.added_curves(added) if added else main
    x = experiment.x_header
    means = _columns(
        folder / f"{table}.csv",
        [x, *(curve.column for curve in curves)],
        [] if experiment.is_sweep else [x],
    )
    errors: dict[tuple[str, str | float], str] = {}
    trials = None
    if (tidy := folder / (table + SUMMARY)).is_file():
        summary = _columns(tidy, ["series", "x", "se", "trials"], ["series", "x"])
        keys = zip(summary["series"], map(point_key, summary["x"]), strict=True)
        errors = dict(zip(keys, summary["se"], strict=True))
        trials = (
            int(count) if (count := float(summary["trials"][0] or "nan")).is_integer() else None
        )
    return [
        Line(
            curve,
            means[x],
            np.array([mean or "nan" for mean in means[curve.column]], dtype=float),
            np.array(
                [errors.get((curve.column, point_key(point))) or "nan" for point in means[x]],
                dtype=float,
            ),
            trials,
        )
        for curve in curves
    ]
