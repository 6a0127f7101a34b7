"""The point that a study's keys describe, if its data are measured."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from jhgsr_cli.bench.protocol.contenders import Contender, contender_of
from jhgsr_cli.bench.protocol.trial import generator
from jhgsr_cli.bench.studies import sampling, values
from jhgsr_cli.bench.studies.measured.resampling import Resampling, check_rows, resampled
from jhgsr_cli.bench.studies.measured.signals import READ_KEYS, DataSet, data_set
from jhgsr_cli.bench.studies.measured.truth import matched, truth_of
from jhgsr_cli.bench.studies.models import Context
from jhgsr_cli.bench.studies.points import Point
from jhgsr_cli.methods.names import METHODS
from jhgsr_cli.simulation.hiding import Hiding, everywhere, for_each_graph
from jhgsr_cli.solvers.problems import Status
from jhgsr_cli.support.arrays import Floats, array_digest
from jhgsr_cli.support.errors import FunctionError, InputError
from jhgsr_cli.support.wording import listed, printable
from jhgsr_cli.user_code.function import in_one_line

KEYS = "signals", "read", "graph", "unmeasured", "reference", "rows", "standardize", *sampling.KEYS
_RANDOM, _CONSECUTIVE = "random", "consecutive"
_FAMILY = "measured"  # so that the draws do not depend on what the files are called
_SEEN_SHARE, _LEAST_HELD_OUT = 0.8, 10  # of the rows, where the others are held out


def _reference(given: Any, context: Context) -> Contender:
    """Return the method whose fit to all the data stands in for the truth."""
    keys = values.table("reference", given) if isinstance(given, Mapping) else {"method": given}
    if "method" not in keys:
        raise InputError('reference needs a method, as in { method = "s-gsr", mu = 100 }')
    method = contender_of(keys.pop("method"), context.folder)
    method = method.with_weights({k: values.scalar(f"reference.{k}", x) for k, x in keys.items()})
    method.check()
    return method


def loaded(lists: Mapping[str, list[Any]], context: Context) -> dict[str, list[Any]]:
    """Put the data in place of their names, in each key's values, and check the keys."""
    if misplaced := [key for key in lists if key in READ_KEYS]:
        raise InputError(f"{misplaced[0]} belongs under [data.read]")
    values.refuse_unknown(lists, KEYS, " under data, for measured signals")
    if "graph" in lists and "reference" in lists:
        raise InputError("give either a true graph or a reference that stands in for it")
    if "unmeasured" in lists and "graph" not in lists:
        raise InputError("unmeasured names nodes of the true graph, and no graph is given")
    found, (read,) = dict(lists), lists.get("read", [{}])
    for key, load in (("graph", truth_of), ("reference", _reference)):
        if key in lists:
            found[key] = [
                context.once((key, one), partial(load, one, context)) for one in lists[key]
            ]
    files = [path for truth in found.get("graph", ()) for path in truth.files]
    found["signals"] = [
        context.once((one, read, files), partial(data_set, one, read, files, context))
        for one in lists["signals"]
    ]
    return found


def _row_counts(signals: DataSet) -> tuple[int, ...]:
    return tuple(len(data.rows) for data in signals.data.graphs if data.rows is not None)


def _fitted(method: Contender, everything: Resampling, context: Context) -> Floats:
    """Return the method's graphs from all rows, on all nodes of the data."""
    case, graphs = resampled(generator, everything), np.zeros(everything.truth.shape)
    context.log(f"fitting the reference, {method.name}, to all the data")
    try:
        with threadpool_limits(1):
            fit = method.run(case, generator("reference"), "all the data")
    except FunctionError as error:
        raise InputError(f"the reference {method.name} failed: {in_one_line(str(error))}") from None
    if fit.status != Status.OPTIMAL or not fit.graphs.any(axis=(1, 2)).all():
        how = "found a graph without edges" if fit.status == Status.OPTIMAL else f"is {fit.status}"
        raise InputError(
            f"the reference {method.name} {how}; change its weights or the data's scale"
        )
    places = np.flatnonzero(everywhere(everything.data.observed))
    graphs[:, places[:, None], places] = np.abs(fit.graphs)
    return graphs


def _truth(
    data: Mapping[str, Any], everything: Resampling, context: Context
) -> tuple[Floats, dict[str, Any]]:
    """Return the graphs to score against, and what stands for them in the point's identity."""
    signals: DataSet = data["signals"]
    if truth := data.get("graph"):
        unmeasured = sampling.names_of("unmeasured", data.get("unmeasured", []))
        match = partial(matched, truth, signals, unmeasured, lambda x: context.log(printable(x)))
        graphs = context.once((truth, signals, unmeasured), match)
        return graphs, {"graph": {"name": truth.name, "code": array_digest(graphs)}}
    if not (method := data.get("reference")):
        return everything.truth, {}
    scaling = everything.standardize, everything.unit_variance
    fit = partial(_fitted, method, everything, context)
    graphs = context.once((method.identity, signals, scaling), fit)
    # The rounding of our own methods differs between CPUs, whose shards must share their trials.
    result = None if method.code in METHODS else array_digest(graphs.astype(np.float32))
    return graphs, {"reference": method.identity | {"result": result}}


def _samples(data: Mapping[str, Any], count: int, holds_out: bool) -> tuple[int, ...]:
    names, rows = data["signals"].names[:count], _row_counts(data["signals"])[:count]
    samples = tuple(int(n * _SEEN_SHARE) for n in rows) if holds_out else rows
    if "samples" in data:
        samples = for_each_graph("samples", sampling.samples_of(data["samples"], names), count)
    for name, wanted, there in zip(names, samples, rows, strict=True):
        if wanted > there - _LEAST_HELD_OUT * holds_out:
            held = f", of which {_LEAST_HELD_OUT} or more must be held out" * holds_out
            raise InputError(f"samples is {wanted:,}, but {name} has {there:,} rows{held}")
    return samples


def _notes(data: Mapping[str, Any], r: Resampling) -> Iterator[str]:
    name, truth, reference = data["signals"].name, data.get("graph"), data.get("reference")
    if r.samples != _row_counts(data["signals"])[: len(r.samples)]:
        rows = "one stretch of consecutive rows" if r.consecutive else "rows at random"
        yield f"A trial draws {rows} from {name}."
    elif not (isinstance(r.hiding.order, str) and np.any(r.hiding.count)):
        yield "With all rows and no hidden node to draw, all trials have the same data."
    if truth and truth.has_lost:
        lost = listed(truth.has_lost)
        yield f"The truth, {truth.name}, is scored as its undirected skeleton, without {lost}."
    if reference:
        weights = [f"{key} = {value}" for key, value in reference.weights.items()]
        how = listed(weights or ["its default weights"])
        yield f"The truth is the fit of {reference.name} to all the data, with {how}."


def point_of(data: Mapping[str, Any], context: Context) -> Point:
    """Make the point of one value for each key. It shows all of its values as swept."""
    signals: DataSet = data["signals"]
    every, nodes = len(signals.names), signals.data.nodes
    if (count := values.whole("graphs", data.get("graphs", every), 1)) > every:
        raise InputError(f"graphs is {count}, but {signals.name} has only {every}")
    hiding = sampling.hiding_of(data, signals.names[:count], 0)
    has_truth = "graph" in data or "reference" in data
    if hiding.order in ("lowest", "highest") and not has_truth:
        raise InputError(f'hide = "{hiding.order}" goes by the degrees, so it needs a graph')
    holds_out = context.holds_out or not has_truth
    usual_rows = _CONSECUTIVE if signals.is_ordered else _RANDOM
    plain: dict[str, Any] = {
        **{key: values.flag(key, data.get(key, False)) for key in ("standardize", "unit-variance")},
        **sampling.keys_of(hiding),
        "graphs": count,
        "rows": values.choice("rows", data.get("rows", usual_rows), (_RANDOM, _CONSECUTIVE)),
        "samples": _samples(data, count, holds_out),
    }
    everything = Resampling(
        signals.data,
        truth=np.zeros((every, len(nodes), len(nodes))),
        samples=_row_counts(signals),
        hiding=Hiding(0),
        consecutive=plain["rows"] == _CONSECUTIVE,
        standardize=plain["standardize"],
        unit_variance=plain["unit-variance"],
        is_truth_fitted="reference" in data,
    )
    check_rows(replace(everything, samples=plain["samples"]))
    truth, identity = _truth(data, everything, context)
    drawing = replace(
        everything, truth=truth, samples=plain["samples"], hiding=hiding, holds_out=holds_out
    )
    shown = {key: data[key].name for key in ("signals", "graph", "reference") if key in data}
    if "samples" in data:
        shown["samples"] = sampling.samples_of(data["samples"], signals.names[:count])
    return Point(
        resampled,
        drawing,
        data=plain | identity | {"signals": {"name": signals.name, "code": signals.code}},
        name=signals.name,
        family=_FAMILY,
        nodes=nodes,
        notes=tuple(_notes(data, drawing)),
        is_measured=True,
        has_truth=has_truth,
        swept=plain | shown,
    )
