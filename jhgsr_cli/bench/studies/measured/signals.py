"""Reading a study's measured signals, in the way that `fit` does."""

import glob
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from jhgsr_cli.bench.protocol.contenders import as_key
from jhgsr_cli.bench.runs.job import digest
from jhgsr_cli.bench.studies import values
from jhgsr_cli.bench.studies.graph_files.files import GraphFile
from jhgsr_cli.bench.studies.models import Context
from jhgsr_cli.observations.cautions import dependence_warnings, input_warnings
from jhgsr_cli.observations.design import with_design
from jhgsr_cli.observations.matching import aligned
from jhgsr_cli.observations.missing import MISSING
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.observations.serial import has_memory
from jhgsr_cli.reading.folders import files_of
from jhgsr_cli.reading.formats.user_file import unpacked_name
from jhgsr_cli.reading.graph_input import GraphInput, account_of
from jhgsr_cli.reading.inputs import covariate_files, read_files, read_frames
from jhgsr_cli.reading.options import DELIMITERS, ReadOptions
from jhgsr_cli.simulation.cases import OwnData
from jhgsr_cli.simulation.signal_models import SIGNAL_MODELS
from jhgsr_cli.support.arrays import array_digest
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.wording import printable
from jhgsr_cli.user_code.loaders import is_code


def _texts(name: str, value: Any) -> tuple[str, ...]:
    return tuple(str(values.scalar(name, one)) for one in values.several(name, value))


def _delimiter(name: str, value: Any) -> str:
    if len(delimiter := DELIMITERS.get(text := values.text(name, value), text)) != 1:
        raise InputError(f"{name} must be one character, or tab or space, not {value!r}")
    return delimiter


def _encoding(name: str, value: Any) -> str:
    try:
        "a".encode(values.text(name, value))
    except LookupError:
        raise InputError(f"{value!r} is not a text encoding") from None
    return str(value)


_OF_MATCHING = "common-nodes", "all-nodes"
# The options of `jhgsr fit` that say how to read a table, with the check of each.
READ_KEYS: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(("group-by", "subject", "time-format"), values.text),
    **dict.fromkeys(("time", "adjust", "columns", "ignore", "na", "sheet", "variable"), _texts),
    **dict.fromkeys(("as-is", "transpose", "header", *_OF_MATCHING), values.flag),
    "long": lambda name, value: ",".join(_texts(name, value)),
    "table": partial(values.whole, least=1),
    "skip-rows": values.whole,
    "missing": partial(values.choice, choices=MISSING),
    "decimal": partial(values.choice, choices=".,"),
    "delimiter": _delimiter,
    "encoding": _encoding,
}


@dataclass(frozen=True, eq=False)
class DataSet:
    name: str
    code: str  # changes when the data do
    names: tuple[str, ...]  # of the graphs
    data: OwnData  # whose covariances still hold the subjects' means and the covariates
    declined: tuple[str, ...]  # the columns that the user has left out
    set_aside: Mapping[str, str]  # those that were found to be no signal, with the reason
    is_chosen: bool  # whether the user chose the nodes, so that any other column is unknown
    is_ordered: bool  # whether the rows are a time series, or belong to subjects


def is_table(given: Any) -> bool:
    """Tell whether this is a caller's table, or a list or a mapping of such."""
    if isinstance(given, Mapping | list):
        parts = list(given.values()) if isinstance(given, Mapping) else given
        return bool(parts) and all(hasattr(part, "shape") for part in parts)
    return hasattr(given, "shape")


def is_measured(given: Any, folder: Path) -> bool:
    """Tell tables from a model of signals. A model's name wins over a folder of that name."""
    if not isinstance(given, str):
        return isinstance(given, list | Path) or is_table(given)
    if GraphFile.of(given, folder):
        return True
    if as_key(given) in SIGNAL_MODELS or is_code(given):
        return False
    return bool(re.search(r"[/\\*?]", given)) or (folder / given).exists()


def paths_of(given: Any, folder: Path) -> list[Path]:
    """Return the file or folder that a text names, or the files that match it as a pattern."""
    if not isinstance(given, str | Path):
        raise InputError(f"expected the name of a file, a folder or a pattern, not {given!r}")
    if (path := folder / (text := Path(given).expanduser())).exists():
        return [path]
    if not (found := sorted(glob.glob(str(text), root_dir=folder))):  # noqa: PTH207
        raise InputError(f"there is no file {path}")
    return [folder / name for name in found]


def _as_key(option: re.Match[str]) -> str:
    return "read." * (option[1] in READ_KEYS) + option[1]


def in_study_words(message: str) -> str:
    """Rewrite a message for `jhgsr fit`, so that its options become the keys of a study."""
    message = re.sub(r"use --covariance", "a study cannot draw rows from it", message)
    message = re.sub(r"use --standardize", "set standardize = true under data", message)
    message = re.sub(rf"--missing ({'|'.join(MISSING)})\b", r'read.missing = "\1"', message)
    return re.sub(r"(?<![\w'\"-])--([a-z][a-z-]*)", _as_key, message)


def _options(read: Mapping[str, Any], folder: Path) -> ReadOptions:
    fields = {key.replace("-", "_"): x for key, x in read.items() if key not in _OF_MATCHING}
    fields["parts"] = (*fields.pop("sheet", ()), *fields.pop("variable", ()))
    fields["adjust"] = tuple(
        str(folder / name) if GraphFile.of(name, folder) and (folder / name).is_file() else name
        for name in fields.get("adjust", ())
    )
    return ReadOptions(**{"missing": "estimate" if "na" in read else "error", **fields})


def _inputs(
    given: Any, options: ReadOptions, others: Collection[Path], context: Context
) -> tuple[str, list[GraphInput]]:
    """Return a name for the data, and each graph's. The files of `others` hold no signals."""
    if is_table(given):
        return "given", read_frames(given, replace(options, from_python=True))
    texts, skipped = values.several("signals", given), [*others, *covariate_files(options).values()]
    if len(texts) == 1 and (file := GraphFile.of(texts[0], context.folder)) and file.choice:
        return file.name, read_files([file.path], replace(options, parts=(file.choice,)))
    paths = [path for text in texts for path in paths_of(text, context.folder)]
    paths = [path for path in paths if not any(map(path.samefile, skipped))] or paths
    name = "+".join(str(t) if "*" in str(t) else unpacked_name(Path(t)).stem for t in texts)
    return name or ".", read_files(files_of(paths, skipped, context.log), options)


def _is_ordered(data: Moments) -> bool:
    rows, metadata = data.rows, data.metadata
    assert rows is not None and metadata
    return bool(metadata.is_timed or metadata.subjects.any() or has_memory(rows, metadata.follows))


def _identity(data: Moments) -> tuple[Any, ...]:
    assert data.metadata
    design = data.metadata.design
    labels = [data.metadata.labels[name].tolist() for name in design.required]
    kinds = design.subject, design.adjust, sorted(design.categories)
    order = data.metadata.series.tolist(), data.metadata.follows.tolist()
    return data.nodes, data.rows is not None and array_digest(data.rows), labels, kinds, order


def data_set(given: Any, read: Any, others: Collection[Path], context: Context) -> DataSet:
    """Read the tables that a value of `signals` names, under the options of `read`."""
    typed = values.table("read", read)
    values.refuse_unknown(typed, READ_KEYS, " under data.read")
    options = {key: READ_KEYS[key](f"read.{key}", value) for key, value in typed.items()}
    try:
        name, graphs = _inputs(given, _options(options, context.folder), others, context)
        matching = (options.get(key, False) for key in _OF_MATCHING)
        tables, nodes, left_out = aligned([graph.moments for graph in graphs], *matching)
        adjusted = with_design(tables)  # which refuses a subject or covariate that is of no use
    except InputError as error:
        raise InputError(in_study_words(str(error))) from None
    for graph, data, left in zip(graphs, tables, adjusted, strict=True):
        assert data.rows is not None
        warnings = [*input_warnings(left), *dependence_warnings(left)]
        if len(data.rows) < left.row_count:  # which `with_design` has not already cut and said
            warnings.append(
                f"{data.source}: the trials draw from {len(data.rows):,} evenly spread rows of "
                f"{data.row_count:,}, which are all that one graph may hold in memory"
            )
        for line in (account_of(graph.record(data)), *(f"warning: {text}" for text in warnings)):
            context.log(printable(in_study_words(line)))
    names = tuple(graph.name for graph in graphs)
    code = digest([names, *map(_identity, tables)])
    reasons = {column: why for graph in graphs for column, why in graph.set_aside.items()}
    declined = *left_out, *(column for column, why in reasons.items() if why == "--ignore")
    return DataSet(
        name,
        code,
        names,
        OwnData(tuple(tables), nodes),
        declined,
        set_aside={column: why for column, why in reasons.items() if column not in declined},
        is_chosen="columns" in options,
        is_ordered=any(map(_is_ordered, tables)),
    )
