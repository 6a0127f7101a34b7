"""Simulated studies: series, designs, hidden causes, groups, and data without any link."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from jhgsr_cli.simulation.departures import causal_filter, signed_precision_filter
from jhgsr_cli.simulation.graphs import erdos_renyi, independent_links, related_graphs
from jhgsr_cli.support.arrays import Floats, correlations_of
from measurements.scorecard.measures import Instance

Rng = np.random.Generator
_ITEMS = 12
CHAIN = np.eye(_ITEMS, k=1) + np.eye(_ITEMS, k=-1)


def _no_links(count: int, nodes: int) -> np.typing.NDArray[np.bool_]:
    return np.zeros((count, 0, nodes), dtype=bool)


def _standard(rows: Floats) -> Floats:
    return np.asarray(rows / rows.std(axis=0))


def _chain_root(first: float) -> Floats:
    precision = np.eye(_ITEMS) - 0.4 * CHAIN
    precision[0, 1] = precision[1, 0] = -first
    return np.linalg.cholesky(correlations_of(np.linalg.inv(precision)))


def chain(rng: Rng, rows: int, first: float = 0.4) -> Floats:
    """Draw rows in which neighbours on a chain have a partial correlation of 0.4, except that the
    first two have `first`."""
    return np.asarray(rng.standard_normal((rows, _ITEMS)) @ _chain_root(first).T)


def following(rng: Rng, lag: int, directed: bool, rows: int = 1000, hidden: int = 1) -> Instance:
    """Each of 20 nodes follows its neighbours' values of `lag` rows before."""
    graph = erdos_renyi(rng, 20, 0.2)
    upper = np.triu(graph * rng.uniform(0.5, 1, graph.shape))
    forward = rng.random(graph.shape) < 0.5
    effects = upper * forward + (upper * ~forward).T if directed else upper + upper.T
    effects *= 0.9 / np.linalg.norm(effects, 2)
    series = rng.standard_normal((rows + 100, 20))
    for t in range(lag, len(series)):
        series[t] += series[t - lag] @ effects
    seen = np.s_[hidden:, hidden:]
    leads = (effects > 0)[seen] if directed else None
    return Instance([series[100:, hidden:]], graph[seen][None], leads=leads)


def designed(rng: Rng) -> Instance:
    """Draw the chain in 60 people who are seen 12 times. Their own means, their batch and their age
    are added to it."""
    person, wave = np.tile(np.arange(60), 12), np.repeat(np.arange(12), 60)
    batch, age = rng.integers(3, size=len(person)), rng.uniform(20, 70, 60)[person] + wave
    means, shifts = rng.normal(0, 1.5, (60, _ITEMS)), rng.normal(0, 1.5, (3, _ITEMS))
    rows = chain(rng, len(person)) + means[person] + shifts[batch]
    table = pd.DataFrame(rows + np.outer(age, rng.normal(0.2, 0.05, _ITEMS))).add_prefix("q")
    table = table.assign(person=person, batch=np.array(list("ABC"))[batch], age=age)
    options = {"subject": "person", "adjust": ["batch", "age"]}
    return Instance([table], CHAIN[None], options, _no_links(1, _ITEMS))


def with_causes(rng: Rng, causes: int, observed: bool = False) -> Instance:
    """Each cause drives 6 to 10 nodes of a sparse graph of 24, in 1,500 samples."""
    graph, links = erdos_renyi(rng, 24, 3 / 24), np.zeros((causes, 24), dtype=bool)
    for row in links:
        row[rng.permutation(24)[: rng.integers(6, 11)]] = True
    own = _standard(rng.standard_normal((1500, 24)) @ signed_precision_filter(rng, graph))
    signals = rng.standard_normal((1500, causes))
    rows = own + signals @ (links * rng.uniform(0.5, 1, links.shape))
    if not observed:
        return Instance([rows], graph[None], links=links[None])
    whole = np.block([[graph, links.T], [links, np.zeros((causes, causes))]])
    return Instance([np.hstack([rows, signals])], whole[None], links=_no_links(1, len(whole)))


def questionnaire(rng: Rng, rows: int) -> Instance:
    """Five traits of five items on a five-point scale. Each item follows the other traits a little
    too, and the first two are linked."""
    links, graph = np.eye(5, dtype=bool).repeat(5, axis=1), np.zeros((25, 25))
    graph[0, 1] = graph[1, 0] = 1
    loadings = np.where(links, rng.uniform(0.6, 1.1, links.shape), rng.normal(0, 0.15, links.shape))
    own = rng.standard_normal((rows, 25)) @ np.linalg.cholesky(np.eye(25) + 0.5 * graph).T
    answers = _answers(own + rng.standard_normal((rows, 5)) @ loadings)
    return Instance([answers], graph[None], links=links[None])


def causal_without_a_hub(rng: Rng) -> Instance:
    """A linear causal model of 25 nodes less its first, which has 5 to 7 effects; 1,500 samples."""
    graph = np.pad(erdos_renyi(rng, 24, 2.5 / 24), (1, 0))
    effects = 1 + rng.permutation(24)[: rng.integers(5, 8)]
    graph[0, effects] = graph[effects, 0] = 1
    rows = rng.standard_normal((1500, 25)) @ causal_filter(rng, graph)
    return Instance([rows], graph[None]).without([0])


def joint_causes(rng: Rng, hidden: int, noise: float = 1.0) -> Instance:
    """Three causes drive the same 7 nodes of a linear causal model of 18; 1,500 samples."""
    graph, links = erdos_renyi(rng, 18, 2 / 18), np.zeros((3, 18))
    links[:, rng.permutation(18)[:7]] = 1
    own = noise * _standard(rng.standard_normal((1500, 18)) @ causal_filter(rng, graph))
    signals = rng.standard_normal((1500, 3))
    rows = np.hstack([signals, own + signals @ (links * rng.uniform(0.3, 1, links.shape))])
    whole = np.block([[np.zeros((3, 3)), links], [links.T, graph]])
    return Instance([rows], whole[None]).without(range(hidden))


def linear(rng: Rng, filter_: Callable[[Rng, Floats], Floats], count: int = 1) -> Instance:
    """Graphs of 20 nodes that differ by three rewirings, with nothing hidden; 1,000 samples."""
    family, seed = related_graphs(rng, erdos_renyi(rng, 20, 0.2), count, 3), rng.integers(2**32)
    filters = [filter_(np.random.default_rng(seed), graph) for graph in family]  # equal weights
    tables = [rng.standard_normal((1000, 20)) @ one for one in filters]
    return Instance(tables, family, links=_no_links(count, 20))


def log_normal(rng: Rng) -> Instance:
    """Measure a sparse precision matrix's signals x as exp(1.5 x), as concentrations often are."""
    instance = linear(rng, signed_precision_filter)
    return replace(instance, tables=[np.exp(1.5 * _standard(rows)) for rows in instance.tables])


def rewired(rng: Rng) -> Instance:
    """Draw two graphs, of which only the rewired pairs count as changed. A rewiring also moves the
    partial correlations around it a little."""
    instance = linear(rng, signed_precision_filter, 2)
    return replace(instance, changed=np.ptp(instance.truth, axis=0) > 0)


def wide(rng: Rng, nodes: int) -> Instance:
    """300 samples of a sparse linear causal model under three common factors."""
    graph = independent_links(rng, nodes, 3 / nodes)
    rows = rng.standard_normal((300, nodes)) @ causal_filter(rng, graph)
    rows += rng.standard_normal((300, 3)) @ rng.normal(0, 0.5, (3, nodes))
    return Instance([rows], graph[None], links=np.ones((1, 3, nodes), dtype=bool))


def _spikes(rng: Rng) -> Floats:
    spikes = (rng.random((2000, 20)) < 0.004) * rng.exponential(1, (2000, 20))
    return np.asarray(lfilter([1], [1, -0.9], spikes, axis=0) + rng.normal(0, 0.001, spikes.shape))


def _bursts(rng: Rng) -> Floats:
    active = lfilter(np.ones(25), [1], rng.random((1000, 20)) < 0.004, axis=0) > 0
    return np.asarray(rng.poisson(0.1 + 8 * active), dtype=float)


def _rare_counts(rng: Rng) -> Floats:
    seen = rng.random((34, 60)).argsort(axis=0) < rng.integers(1, 5, 60)
    return np.asarray(seen * rng.geometric(0.05, seen.shape), dtype=float)


def _cycle(rng: Rng) -> Floats:
    phases = np.arange(1008)[:, None] * 2 * np.pi / 24 + rng.normal(0, 0.5, _ITEMS)
    return np.asarray(np.sin(phases) * rng.uniform(1, 2, _ITEMS) + rng.normal(0, 1, phases.shape))


def _batches(rng: Rng) -> Floats:
    shifts = rng.normal(0, 1, (3, _ITEMS))[rng.integers(3, size=400)]
    return np.asarray(shifts + rng.standard_normal(shifts.shape))


def _depth(rng: Rng) -> Floats:
    means = rng.lognormal(5, 1, _ITEMS) * rng.lognormal(0, 0.7, (300, 1))
    return np.asarray(rng.poisson(means * rng.lognormal(0, 0.6, means.shape)), dtype=float)


def _trait(rng: Rng) -> Floats:
    common = np.outer(rng.standard_normal(1000), rng.uniform(0.7, 1.1, _ITEMS))
    return np.asarray(np.clip((common + rng.standard_normal(common.shape)).round(), -2, 2))


def _traits(rng: Rng) -> Floats:
    """Draw one to three traits, each of which ten continuous items measure."""
    traits = rng.standard_normal((1000, rng.integers(1, 4))).repeat(10, axis=1)
    return np.asarray(
        traits * rng.uniform(0.8, 1.2, traits.shape[1]) + rng.normal(0, 1, traits.shape)
    )


UNLINKED: dict[str, Callable[[Rng], Floats]] = {
    "noise": lambda rng: rng.standard_normal((rng.choice([50, 200, 1000]), rng.integers(10, 40))),
    "spikes": _spikes,
    "bursts": _bursts,
    "rare-counts": _rare_counts,
    "random-walks": lambda rng: rng.standard_normal((500, 20)).cumsum(axis=0),
    "cycle": _cycle,
    "batches": _batches,
    "depth": _depth,
    "trait": _trait,
    "traits": _traits,
}


def unlinked(rng: Rng, kind: str) -> Instance:
    rows = UNLINKED[kind](rng)
    rows = rows[:, np.ptp(rows, axis=0) > 0]
    return Instance([rows], np.zeros((1, rows.shape[1], rows.shape[1])))


def _answers(rows: Floats, mean: float = 0) -> Floats:
    return np.asarray(np.clip((rows + mean).round(), -2, 2))


ALIKE: dict[str, Callable[[Rng], list[Floats]]] = {
    "size": lambda rng: [_answers(chain(rng, 780)), _answers(chain(rng, 60))],
    "mean": lambda rng: [_answers(chain(rng, 600)), _answers(chain(rng, 600), -2)],
    "prevalence": lambda rng: [1.0 * (chain(rng, 1200) > cut) for cut in (0, 1.3)],
    "variance": lambda rng: [chain(rng, 600), chain(rng, 600) * rng.lognormal(1, 0.5, _ITEMS)],
}


def alike(rng: Rng, but_for: str) -> Instance:
    """Draw the same chain in two groups, which differ in one other respect."""
    return Instance(ALIKE[but_for](rng), np.array([CHAIN] * 2), changed=np.zeros_like(CHAIN) > 0)


def one_edge_changed(rng: Rng, to: float) -> Instance:
    """In the second group of 1,500, the chain's first partial correlation is `to`, not 0.4."""
    truth, changed = np.array([CHAIN] * 2), np.zeros_like(CHAIN) > 0
    truth[1, 0, 1] = truth[1, 1, 0] = to != 0
    changed[0, 1] = changed[1, 0] = True
    return Instance([chain(rng, 1500), chain(rng, 1500, to)], truth, changed=changed)


def of_people(rng: Rng, people: int, rows: int, spread: float, second: float = 0.4) -> Instance:
    """The chain in two groups of people, each of whom has slopes of their own. Those have the
    deviation `spread` around 0.4, but the first slope is around `second` in the second group."""

    def group(first: float, start: int) -> pd.DataFrame:
        slopes = rng.normal([first, *[0.4] * (_ITEMS - 2)], spread, (people, _ITEMS - 1))
        values = rng.standard_normal((people * rows, _ITEMS))
        for n, own in enumerate(slopes.repeat(rows, axis=0).T):
            values[:, n + 1] += own * values[:, n]
        return pd.DataFrame(values).assign(person=start + np.arange(people).repeat(rows))

    changed = np.zeros_like(CHAIN) > 0
    changed[0, 1] = changed[1, 0] = second != 0.4
    tables = [group(0.4, 0), group(second, people)]
    return Instance(tables, np.array([CHAIN] * 2), {"subject": "person"}, changed=changed)


def in_pairs(rng: Rng, to: float = 0.4) -> Instance:
    """The chain in 300 people, before and after, whose answers correlate by 0.9 over that time.
    The first partial correlation changes from 0.4 to `to`."""
    lasting, changed = rng.standard_normal((300, _ITEMS)), np.zeros_like(CHAIN) > 0
    changed[0, 1] = changed[1, 0] = to != 0.4
    tables = [
        pd.DataFrame((3 * lasting + rng.standard_normal(lasting.shape)) @ _chain_root(first).T)
        for first in (0.4, to)
    ]
    tables = [table.assign(person=np.arange(300)) for table in tables]
    return Instance(tables, np.array([CHAIN] * 2), {"subject": "person"}, changed=changed)


def partly_measured(rng: Rng) -> Instance:
    """The chain in six graphs of 200 samples, of which three each lack another node."""
    tables = [chain(rng, 200) for _ in range(6)]
    for table, node in zip(tables, rng.permutation(_ITEMS)[:3], strict=False):
        table[:, node] = np.nan
    return Instance(tables, np.array([CHAIN] * 6))


def through_curves(rng: Rng) -> Instance:
    """Draw two hubs, each of which drives four targets through a V-shaped curve whose tip is a
    little off centre."""
    hubs, graph = rng.standard_normal((800, 2)), np.zeros((10, 10))
    graph[:2, 2:] = np.eye(2).repeat(4, axis=1)
    targets = np.abs(hubs @ graph[:2, 2:] - rng.uniform(-0.6, 0.6, 8))
    targets += rng.normal(0, 0.25, targets.shape)
    return Instance([np.hstack([hubs, targets])], (graph + graph.T)[None])
