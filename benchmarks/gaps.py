"""What missing cells cost, under each rule for them."""

import warnings
from collections.abc import Iterator

import numpy as np

from benchmarks.common import Row
from jhgsr_cli import fit
from jhgsr_cli.arrays import Floats
from jhgsr_cli.experiments.departures import CASES, draw
from jhgsr_cli.protocol.metrics import nerr

_INSTANCES, _MISSING, _KEPT_ROWS = 20, 0.15, 0.7


def _errors(name: str, seed: int) -> dict[str, float]:
    rng = np.random.default_rng([14, seed])
    tables, truth = draw(rng, CASES[name])
    gapped = [np.where(rng.random(table.shape) < _MISSING, np.nan, table) for table in tables]
    inputs: dict[str, tuple[list[Floats], str]] = {
        "complete": (tables, "error"),
        "70 % of the rows": (
            [table[: round(_KEPT_ROWS * len(table))] for table in tables],
            "error",
        ),
        "estimate": (gapped, "estimate"),
        "drop": (gapped, "drop"),
    }
    with warnings.catch_warnings(action="ignore"):
        fits = {label: fit(given, missing=rule) for label, (given, rule) in inputs.items()}
    return {label: float(nerr(truth, result.graphs).mean()) for label, result in fits.items()}


def missing_cells() -> Iterator[Row]:
    """The mean and, in brackets, the median error of the default fit."""
    for name in ("none", "signed-precision"):
        errors = [_errors(name, seed) for seed in range(_INSTANCES)]
        columns = {label: [one[label] for one in errors] for label in errors[0]}
        yield {"departure": name} | {
            label: f"{np.mean(values):.3f} ({np.median(values):.3f})"
            for label, values in columns.items()
        }
