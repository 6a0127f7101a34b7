"""Whether the default fit's confidence, differences and hidden nodes can be believed."""

import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from joblib import Parallel, delayed, parallel_config
from matplotlib.figure import Figure
from scipy.optimize import linear_sum_assignment

from benchmarks.common import Row
from benchmarks.public_sets import PROXIES, SETS
from jhgsr_cli import FitResult, fit
from jhgsr_cli.arrays import Bools, Floats
from jhgsr_cli.estimators.result import SURE
from jhgsr_cli.experiments.departures import CASES, draw
from jhgsr_cli.files import write_files
from jhgsr_cli.machine import allotted_cpus
from jhgsr_cli.pairs import edges_of
from jhgsr_cli.protocol.instances import observe
from jhgsr_cli.protocol.metrics import average_precision
from jhgsr_cli.reporting.style import COLOURS, MARKERS, rendered
from jhgsr_cli.simulation import graphs, signals

T = TypeVar("T")
_SEED = 1614  # not that of development
_SAMPLES = (50, 200, 1000, 10_000)
_DEPARTURES = [name for name, case in CASES.items() if case.samples == CASES["none"].samples]
_INSTANCES, _IDENTICAL_INSTANCES, _NOISE_RUNS, _HIDDEN_INSTANCES = 12, 5, 25, 40
_NOISE_SHAPES = ((1, 10), (3, 20), (2, 60))  # graphs and nodes
_GOOD = 0.95  # an average precision
_BINS, _LEAST_IN_BIN = np.array([0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97, 1.01]), 20


class Scored(NamedTuple):
    """(K, pairs) of one fit, but the last."""

    truth: Bools
    confidence: Floats
    good: bool


def _rng(*purpose: object) -> np.random.Generator:
    return np.random.default_rng([_SEED, zlib.crc32(repr(purpose).encode())])


def _quietly(*tables: Any, **arguments: Any) -> FitResult:
    with warnings.catch_warnings(action="ignore"):
        return fit(*tables, **arguments)


def _each(work: Callable[..., T], arguments: Iterable[tuple[Any, ...]]) -> list[T]:
    with parallel_config("loky", n_jobs=allotted_cpus(), inner_max_num_threads=1):
        return list(Parallel()(delayed(work)(*one) for one in arguments))


def _scored(tables: Any, truth: Floats) -> Scored:
    result = _quietly(tables)
    assert result.confidence is not None
    truth = np.broadcast_to(truth, result.graphs.shape)
    good = average_precision(truth, result.graphs).mean() >= _GOOD
    return Scored(edges_of(truth) > 0, edges_of(result.confidence), bool(good))


def _departure(name: str, samples: int, rewirings: int, number: int) -> Scored:
    departure = replace(CASES[name], samples=samples, rewirings=rewirings)
    return _scored(*draw(_rng(name, samples, rewirings, number), departure))


def _public(name: str) -> Scored:
    return _scored(*SETS[name]())


def _share(hits: Iterable[Bools]) -> str:
    pooled = np.concatenate([np.empty(0), *hits])
    return f"{pooled.mean():.2f}" if len(pooled) else "–"


def _sure_edges(fits: list[Scored]) -> str:
    """The share of sure edges that are true / the share of good fits' true edges that are sure."""
    found = _share((one.confidence >= SURE)[one.truth] for one in fits if one.good)
    return f"{_share(one.truth[one.confidence >= SURE] for one in fits)} / {found}"


def _differences(one: Scored) -> tuple[Bools, Bools]:
    """The pairs that differ, and those that `differences` is sure of."""
    return np.ptp(1 * one.truth, axis=0) > 0, np.ptp(one.confidence, axis=0) >= SURE


def _sure_differences(fits: list[Scored]) -> str:
    pairs = list(map(_differences, fits))
    power = _share(sure[real] for real, sure in pairs)
    return f"{_share(real[sure] for real, sure in pairs)} / {power}"


def _reliability(groups: dict[str, list[Scored]]) -> Figure:
    figure = Figure(figsize=(5.6, 5.4), layout="constrained")
    axes = figure.add_subplot()
    axes.plot([0, 1], [0, 1], ":", color="0.4", label="perfect")
    for n, (label, fits) in enumerate(groups.items()):
        truth = np.concatenate([one.truth.ravel() for one in fits])
        confidence = np.concatenate([one.confidence.ravel() for one in fits])
        bins = np.digitize(confidence, _BINS)
        filled = np.flatnonzero(np.bincount(bins) >= _LEAST_IN_BIN)
        x, y = ([values[bins == b].mean() for b in filled] for values in (confidence, truth))
        axes.plot(x, y, color=COLOURS[n], marker=MARKERS[n], label=label, clip_on=False)
    axes.set(xlim=(0, 1), ylim=(0, 1), xlabel="Confidence", ylabel="Share that are true edges")
    axes.grid(linestyle="--", alpha=0.4)
    figure.legend(loc="outside lower center", ncols=2, fontsize=8, frameon=False)
    return figure


def calibration(out: Path) -> Iterator[Row]:
    """Sure edges, and then sure differences, on the departures and the public sets."""
    cells = list(product(_DEPARTURES, _SAMPLES))
    fits = _each(_departure, [(*cell, 3, n) for cell in cells for n in range(_INSTANCES)])
    by_cell = {cell: fits[n * _INSTANCES : (n + 1) * _INSTANCES] for n, cell in enumerate(cells)}
    public = dict(zip(SETS, _each(_public, [(name,) for name in SETS]), strict=True))
    groups = {
        f"simulated, {label} samples": [
            one for (_, samples), some in by_cell.items() if samples in counts for one in some
        ]
        for label, counts in (("50", _SAMPLES[:1]), ("200 to 10⁴", _SAMPLES[1:]))
    }
    groups["public sets"] = [one for name, one in public.items() if name not in PROXIES]
    groups["public sets whose truth is a proxy"] = [public[name] for name in PROXIES]
    write_files({out / "reliability.png": rendered(_reliability(groups))})

    for label, summary in (("edges", _sure_edges), ("differences", _sure_differences)):
        for name in _DEPARTURES:
            yield {label: name} | {str(n): summary(by_cell[name, n]) for n in _SAMPLES}
    for name, one in public.items():
        sure = one.confidence >= SURE
        yield {
            "set": name,
            "sure edges": str(sure.sum()),
            "true among them": _share([one.truth[sure]]),
            "share of the true ones": _share([sure[one.truth]]),
        }


def _noise(count: int, nodes: int, samples: int, number: int) -> bool:
    tables = _rng(count, nodes, samples, number).standard_normal((count, samples, nodes))
    return bool((_scored(tables, np.zeros((nodes, nodes))).confidence >= SURE).any())


def _identical(name: str, samples: int, number: int) -> bool:
    return bool(_differences(_departure(name, samples, 0, number))[1].any())


def false_alarms() -> Iterator[Row]:
    """The runs with a sure edge on independent noise, or a sure difference of identical graphs."""

    def row(name: str, work: Callable[..., bool], cases: list[Any], runs: int) -> Row:
        alarms = {
            samples: _each(work, [(*case, samples, n) for case in cases for n in range(runs)])
            for samples in _SAMPLES
        }
        return {"data": name} | {str(n): f"{sum(a)} of {len(a)}" for n, a in alarms.items()}

    yield row("independent noise", _noise, list(_NOISE_SHAPES), _NOISE_RUNS)
    yield row("identical graphs", _identical, [(d,) for d in _DEPARTURES], _IDENTICAL_INSTANCES)


def link_counts(truth: Bools, found: Bools) -> tuple[int, int]:
    """Of (K, H, O) links, with the hidden nodes matched as well as they can be: twice the links
    that both have, and all links of both. Their ratio is F1."""
    overlaps = np.einsum("kao,kbo->ab", truth.astype(int), found.astype(int))
    matched = overlaps[linear_sum_assignment(overlaps, maximize=True)].sum()
    return int(2 * matched), int(truth.sum() + found.sum())


def _hidden(count: int, samples: int, number: int) -> tuple[int, ...]:
    rng = _rng("hidden", count, samples, number)
    family = graphs.related_graphs(rng, graphs.erdos_renyi(rng, 20, 0.2), 3, 3)
    filters = [signals.polynomial_filter(graph, signals.filter_taps(rng)) for graph in family]
    hidden = rng.permutation(20)[:count]
    case = observe(rng, family, filters, samples, hidden)
    result = _quietly(covariances=case.covariances, samples=samples)
    assert result.hidden_links is not None
    found, said = result.hidden_links.shape[1], result.weights["hidden_count"]
    untrue = (said == "exact" and found != count) or found > count
    links = link_counts(np.delete(family[:, hidden], hidden, axis=2) > 0, result.hidden_links > 0)
    return bool(said) and found == count, untrue, *links


def hidden_nodes() -> Iterator[Row]:
    """On the paper's signals, with random nodes of 20 hidden."""
    for samples, count in product((10_000, 1000), range(4)):
        runs = _each(_hidden, [(count, samples, n) for n in range(_HIDDEN_INSTANCES)])
        right, untrue, shared, links = np.sum(runs, axis=0)
        yield {
            "samples": str(samples),
            "hidden": str(count),
            "count right": f"{right} of {len(runs)}",
            "statement untrue": str(untrue),
            "F1 of the links": f"{shared / links:.2f}" if count else "–",
        }
