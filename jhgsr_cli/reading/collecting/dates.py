"""Reading a table's columns of dates: once, and with one format for all of its groups."""

import shlex
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jhgsr_cli.observations.dates import Reading, are_dates, likely_readings, reading_as
from jhgsr_cli.observations.metadata import Design, Hint
from jhgsr_cli.reading.graph_input import GraphInput, warned_once
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.support.arrays import Ints, Texts
from jhgsr_cli.support.errors import InputError

_JUDGED_CELLS, _NEARLY_ALL = 50, 0.9


def _reading(
    name: str, cells: Texts, series: Ints, design: Design, form: str | None
) -> Reading | str | None:
    """Return a column's reading as dates, or what is wrong with them, or None if it has none."""
    is_time = name in design.time or design.hints.get(name) in (Hint.TIME, Hint.COUNTER)
    if form and (given := reading_as(form, list(cells))):
        return given
    found = likely_readings(list(cells), np.diff(series) == 0, is_time)
    if len(found) == 1:
        return found[0] if found[0].format else None
    if found:
        ways = " or ".join(
            f"--time-format {shlex.quote(one.format)}" for one in found if one.format
        )
        return (
            f"the dates in {name!r}, such as {cells[0]!r}, can be read in several ways; use {ways}"
        )
    some = cells[:: -(-len(cells) // _JUDGED_CELLS)]
    if np.mean([are_dates([cell]) for cell in some]) >= _NEARLY_ALL:
        return f"{name!r} looks like dates, but they are not all written alike"
    return None


def with_dates(graphs: Sequence[GraphInput], options: ReadOptions) -> list[GraphInput]:
    """Read the dates of the graphs that one table gave. Dates in doubt are an error if an option
    names them, and otherwise are not used."""
    described = [graph.moments.metadata for graph in graphs if graph.moments.metadata]
    if not described:
        return list(graphs)
    design, source = described[0].design, graphs[0].moments.source
    dates, formats, doubts = {}, [], {}
    series = np.concatenate([one.subjects * len(described) + k for k, one in enumerate(described)])
    for name in dict.fromkeys((*design.adjust, *design.time, *design.others)):
        cells = np.concatenate([one.labels[name] for one in described])
        if name in design.categories or not (known := cells != "").any():
            continue
        found = _reading(name, cells[known], series[known], design, options.time_format)
        if isinstance(found, Reading):
            dates[name] = np.full(len(cells), np.nan)
            dates[name][known] = found.days
            formats.append(found.format)
        elif found and name not in design.others:
            raise InputError(f"{source}: {found}")
        elif found:
            doubts[name] = f"{source}: {found}. So they do not sort the rows"
    if options.time_format and options.time_format not in formats:
        raise InputError(
            f"{source}: no column of times has the format {options.time_format!r} in all its rows "
            "(see --time)"
        )
    design = design._replace(others=tuple(name for name in design.others if name not in doubts))
    dated, start = list[GraphInput](), 0
    for graph, metadata in zip(graphs, described, strict=True):
        own = {name: days[start : start + len(metadata.numbers)] for name, days in dates.items()}
        start += len(metadata.numbers)
        moments = replace(graph.moments, metadata=replace(metadata, design=design, dates=own))
        dated.append(replace(graph, moments=moments))
    return warned_once(dated, list(doubts.values()))
