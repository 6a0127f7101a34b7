"""The arguments of `fit` and the options of `jhgsr fit`, checked and sorted by who needs them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from jhgsr_cli.methods.interface import Method
from jhgsr_cli.methods.names import SOLVERS
from jhgsr_cli.methods.registry import OPTIONS_OF_ANY_METHOD, method_named
from jhgsr_cli.observations.missing import MISSING
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.support import checks
from jhgsr_cli.support.errors import InputError

_OF_READING = [field.name for field in fields(ReadOptions) if field.name != "from_python"]
_FLAGS = "standardize", "common_nodes", "all_nodes"


def _is_table(value: Any) -> bool:
    return len(getattr(value, "shape", ())) == 2


def _listed(value: Any) -> list[Any]:
    """Return the items of an argument of `fit` that may be one name or table, or several."""
    is_one = isinstance(value, str) or _is_table(value) or not isinstance(value, Iterable)
    return [item for item in ([value] if is_one else value) if item is not None]


def _check_go_together(reading: ReadOptions, samples: Any, covariates: Sequence[Any]) -> None:
    has_design = reading.subject is not None or reading.adjust or covariates
    if samples is not None and not reading.covariance:
        raise InputError("--samples goes with --covariance; signals carry their own count")
    if reading.covariance and (has_design or reading.group_by or reading.time):
        raise InputError(
            "--group-by, --subject, --time and --adjust need signals, so they do not go with "
            "--covariance"
        )
    if has_design and not reading.center:
        raise InputError(
            "--subject and --adjust centre the signals, so they do not go with --no-center"
        )
    if reading.long and (reading.covariance or reading.transpose):
        raise InputError("--long reads a row for each value, not --covariance or --transpose")


@dataclass(frozen=True)
class FitSettings:
    reading: ReadOptions
    method: Method
    solver: str
    samples: Any  # behind the covariances: None, one count, or one for each graph
    standardize: bool
    common_nodes: bool
    all_nodes: bool
    record: dict[str, Any]  # what fit.json lists as its settings
    covariates: Sequence[Any] = ()  # the tables that `fit` was given in `adjust`

    @classmethod
    def _of(cls, given: Mapping[str, Any], from_python: bool) -> "FitSettings":
        """Sort the arguments by their names, which the command and the function share."""
        options = {key: given[key] for key in OPTIONS_OF_ANY_METHOD if given[key] is not None}
        method = method_named(given["method"], options)
        checks.one_of("solver", given["solver"], SOLVERS)
        checks.one_of("missing", given["missing"], MISSING)
        of_reading = {key: given[key] for key in _OF_READING if key in given}
        reading = ReadOptions(**of_reading, from_python=from_python)
        covariates = given.get("covariates", ())
        _check_go_together(reading, given["samples"], covariates)
        others = {key: given[key] for key in ("solver", *_FLAGS)}
        record = of_reading | {"drop_missing": reading.missing == "drop"} | others
        return cls(
            reading,
            method,
            samples=given["samples"],
            record=record,
            covariates=covariates,
            **others,
        )

    @classmethod
    def from_command(cls, given: Mapping[str, Any]) -> "FitSettings":
        """Take the options of `jhgsr fit`. An empty column name, as in a script, names none."""
        missing = given["missing"] or ("estimate" if given["na"] else "error")
        columns = {key: given[key] or None for key in ("group_by", "subject")}
        return cls._of({**given, **columns, "missing": missing}, from_python=False)

    @classmethod
    def from_python(cls, given: Mapping[str, Any]) -> "FitSettings":
        """Take the arguments of `fit`, where a column's name may be any object."""
        adjust = _listed(given["adjust"])
        plain = {
            "covariance": given["signals"] is None,
            "adjust": tuple(dict.fromkeys(str(one) for one in adjust if not _is_table(one))),
            "covariates": list(filter(_is_table, adjust)),
            "time": tuple(dict.fromkeys(map(str, _listed(given["time"])))),
            **{
                key: str(given[key])
                for key in ("group_by", "subject", "time_format")
                if given[key] is not None
            },
            **{key: bool(given[key]) for key in ("center", *_FLAGS)},
        }
        return cls._of({**given, **plain}, from_python=True)
