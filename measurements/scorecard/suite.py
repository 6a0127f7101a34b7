"""The scorecard's cases, in groups that each make one table.

The public sets, and half of the simulated cases, come from study files. Most of the others need
what a study cannot simulate, such as subjects, the direction of each edge, or a random size.
"""

import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jhgsr_cli import FitResult, fit
from jhgsr_cli.bench.datasets.loading import load
from jhgsr_cli.bench.datasets.public_sets import SETS
from jhgsr_cli.bench.experiments import catalogue, students
from jhgsr_cli.bench.protocol.metrics import nerr
from jhgsr_cli.bench.studies.design import read_study
from jhgsr_cli.bench.studies.models import Context
from jhgsr_cli.methods.links import SURE
from jhgsr_cli.simulation.departures import (
    DEPARTURES,
    Departure,
    causal_filter,
    laplacian_filter,
    signed_precision_filter,
)
from jhgsr_cli.simulation.graph_models import GRAPH_MODELS, erdos_renyi
from jhgsr_cli.simulation.scenario import Scenario, draw
from jhgsr_cli.simulation.signal_models import SIGNAL_MODELS, polynomial
from jhgsr_cli.support.arrays import Floats, transposed
from measurements.scorecard import filters, peers, rankers, studies
from measurements.scorecard.measures import Instance, Measures, measures, ranking, share
from measurements.scorecard.public import EXACT, PEERS, PROXIES, average_precisions, public_set

Rng = np.random.Generator
Draw = Callable[[Rng], Instance]
_HERE = Path(__file__).parent
_ALL: dict[str, tuple[str, ...]] = {"all": ()}  # the pool of all of a group's cases
_EDGES = "average precision", "precision", "recall"
_HUBS, _LEAST_HUB_DEGREE = 2, 4  # that each public set has withheld in turn


def fitted(instance: Instance, **options: Any) -> tuple[FitResult, float]:
    """Fit an instance, and return the result with its seconds of processor time."""
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        result = fit(**instance.arguments, **options)
    return result, time.process_time() - start


def _measured(instance: Instance) -> Measures:
    result, seconds = fitted(instance)
    return measures(instance, result) | {"seconds": (seconds, 1), "over 5 s": share(seconds > 5)}


def _beside_precision(instance: Instance) -> Measures:
    """Also measure the fit's time as a multiple of a peer's. Where the stationary model loses,
    measure it as a multiple of the time that the precision model takes alone, too."""
    found, start = _measured(instance), time.process_time()
    rankers.graphical_lasso_cv(instance.tables)
    found["over GraphicalLassoCV"] = found["seconds"][0], time.process_time() - start
    if found["stationary"][0]:
        return found
    return found | {
        "over the precision model": (found["seconds"][0], fitted(instance, model="precision")[1])
    }


def _beside_the_paper(instance: Instance) -> Measures:
    """Also measure the error of JH-GSR under its default weights."""
    graphs = fitted(instance, method="jh-gsr")[0].graphs
    return _measured(instance) | {"JH-GSR": (float(nerr(instance.truth, graphs).mean()), 1)}


def _beside_closed_forms(instance: Instance) -> Measures:
    """Also measure the average precision of each one-line formula."""
    tables, samples = instance.tables, instance.options.get("samples")
    if samples is None:
        tables, samples = [np.cov(rows.T) for rows in tables], [len(rows) for rows in tables]
    forms = rankers.closed_forms(np.array(tables), np.broadcast_to(samples, len(tables)))
    return _measured(instance) | {name: ranking(instance, one) for name, one in forms.items()}


def _still_sure(before: FitResult, after: FitResult, kept: Any) -> Measures:
    """Measure how many sure edges among the `kept` nodes stay sure, or are explained by a hidden
    node."""
    assert before.confidence is not None and after.confidence is not None
    assert after.hidden_links is not None
    explained = transposed(after.hidden_links) @ after.hidden_links > 0
    was = np.triu(before.confidence[:, kept][:, :, kept] >= SURE)
    return {"still sure": share(((after.confidence >= SURE) | explained)[was])}


def _with_more_rows(instance: Instance) -> Measures:
    quarter = replace(instance, tables=[table[: len(table) // 4] for table in instance.tables])
    return _still_sure(fitted(quarter)[0], fitted(instance)[0], np.s_[:])


def _withholding(instance: Instance, node: int) -> Measures:
    less = instance.without([node])
    (before, _), (after, seconds) = fitted(instance), fitted(less)
    kept = np.delete(np.arange(len(before.nodes)), node)
    return measures(less, after) | _still_sure(before, after, kept) | {"seconds": (seconds, 1)}


class Case(NamedTuple):
    draw: Draw
    instances: int = 1
    measure: Callable[[Instance], Measures] = _measured


class Group(NamedTuple):
    columns: tuple[str, ...]
    cases: Mapping[str, Case]
    pools: Mapping[str, tuple[str, ...]] = {}  # further rows, over these cases; all if none
    # Runs a study in place of the cases, and gives each column's values by case.
    study: Callable[[int | None], Mapping[str, Mapping[str, float]]] | None = None


def _each(instances: int, draws: Mapping[str, Draw]) -> dict[str, Case]:
    return {name: Case(draw, instances) for name, draw in draws.items()}


def _public(rng: Rng, name: str) -> Instance:
    return public_set(name)


def _halves(rng: Rng, name: str) -> Instance:
    """Split the rows of a set's first condition at random into two groups, keeping their order."""
    whole = public_set(name)
    table, truth = whole.tables[0], whole.truth[0]
    first = rng.permutation(len(table)) < len(table) // 2
    return Instance([table[first], table[~first]], np.array([truth, truth]))


def hub(name: str, rank: int) -> int | None:
    degrees = public_set(name).truth[0].sum(axis=0)
    node = int(np.argsort(-degrees, kind="stable")[rank])
    return node if degrees[node] >= _LEAST_HUB_DEGREE else None


def withheld_nodes() -> dict[str, tuple[str, int]]:
    """Choose the hubs of the sets with an exact truth, and two nodes that are known causes."""
    nodes = [(name, hub(name, rank)) for name in EXACT for rank in range(_HUBS)]
    named = {"ecoli70": "sucA", "light_tunnel": "red"}
    nodes += [(name, public_set(name).nodes.index(node)) for name, node in named.items()]
    return {
        f"{name} − {public_set(name).nodes[node] if name in named else node + 1}": (name, node)
        for name in EXACT
        for of, node in nodes
        if of == name and node is not None
    }


def _drawn(rng: Rng, scenario: Scenario) -> Instance:
    case = draw(rng, scenario)
    if case.rows:
        return Instance(case.rows, case.truth)
    assert case.hidden_links is not None
    options = {"samples": scenario.samples}
    return Instance(list(case.covariances), case.truth, options, case.hidden_links > 0)


@cache
def scenarios_in(path: Path) -> tuple[dict[str, Scenario], int]:
    """Return the cases of a study file, and its number of trials."""
    study = read_study(path, {"methods": ["correlation"], "weights": {}}, Context())  # none is run
    return {point.swept["case"]: point.scenario for point in study.points}, study.trials


def _cases_in(path: Path, **further: Scenario) -> dict[str, Case]:
    scenarios, trials = scenarios_in(path)
    return _each(trials, {n: partial(_drawn, scenario=s) for n, s in (scenarios | further).items()})


def _paper_group(columns: tuple[str, ...]) -> Group:
    on_students = Scenario(
        graph=lambda rng, nodes: load("students", {}, None, print)["students"],
        signals=partial(polynomial, taps="signed"),
        hide=[str(students.HIDDEN_STUDENT)],
    )
    cases = _cases_in(catalogue.STUDIES["auto"], students=on_students)
    cases = {name: case._replace(measure=_beside_the_paper) for name, case in cases.items()}
    return Group((columns[0], "JH-GSR", *columns[1:]), cases, _ALL)


def _departing() -> dict[str, Scenario]:
    return scenarios_in(catalogue.STUDIES["departures"])[0]


def _with_factor_by_node(rng: Rng, signals: Floats) -> Floats:
    """Add a common factor, whose loadings are 0.5 to 1.5 of each node's own deviation."""
    loadings = rng.uniform(0.5, 1.5, signals.shape[1]) * signals.std(axis=0)
    return np.asarray(signals + np.outer(rng.standard_normal(len(signals)), loadings))


def _with_gaps(rng: Rng, scenario: Scenario) -> Instance:
    """Leave 15 % of the cells missing at random."""
    whole = _drawn(rng, scenario)
    tables = [np.where(rng.random(table.shape) < 0.15, np.nan, table) for table in whole.tables]
    return replace(whole, tables=tables, options={"missing": "estimate"})


def _identical(rng: Rng) -> Instance:
    """Draw three times one graph, under any of the departures that keep the paper's filters."""
    cases = _departing()
    names = [name for name in cases if name not in ("signed-precision", "laplacian", "dag")]
    return _drawn(rng, replace(cases[rng.choice(names)], rewirings=0))


def _standard(rng: Rng, **changes: Any) -> Instance:
    """Draw one of the field's standard graphs, with its signals. One in three has a hidden node."""
    variants = "connected", "weighted", "log-normal"  # of the paper's graph
    kinds = [name for name in GRAPH_MODELS if not name.startswith(variants)]
    graph, hidden = GRAPH_MODELS[rng.choice(kinds)], int(rng.random() < 1 / 3)
    usual = Scenario(graph, graphs=1, hidden=hidden, samples=1000, noise=0.02)
    return _drawn(rng, replace(usual, **changes))


def _standard_group() -> Group:
    names = ("polynomial", "heat", "normalised-heat", "tikhonov", "consensus", "smooth")
    others: dict[str, Draw] = {
        "with-a-factor": partial(
            _standard, graphs=3, hidden=1, departure=DEPARTURES["common-factor"]
        ),
        "even-filter": partial(_standard, signals=filters.even),
        "very-sparse": partial(
            _standard, graph=GRAPH_MODELS["tree"], signals=filters.mostly_square
        ),
        "scattered-square": partial(
            _standard, graph=partial(erdos_renyi, p=0.08), signals=filters.mostly_square, hidden=0
        ),
    }
    cases = _each(60, {name: partial(_standard, signals=SIGNAL_MODELS[name]) for name in names})
    faults = "fits with precision below 0.8", "fits that invent a hidden node"
    columns = (
        _EDGES[0],
        "normalised error",
        *_EDGES[1:],
        *faults,
        "link F1",
        "seconds",
        "over 5 s",
    )
    cases |= _each(30, others)
    cases["wavy-filter"] = Case(partial(_drawn, scenario=Scenario(signals=filters.wavy)), 10)
    return Group(columns, cases, {"the first six": names})


def _filtered_groups() -> dict[str, Group]:
    edges = ("precision", "recall", "precision of differences", "recall of differences")
    hidden = "hidden count right", "hidden count overstated", "link F1"
    columns = ("average precision", "normalised error", *edges, *hidden, "seconds")
    transfer = _cases_in(catalogue.STUDIES["auto-transfer"]) | _cases_in(_HERE / "filters.toml")
    plain = _departing()["none"]
    by_node = replace(plain, departure=Departure(sensors=_with_factor_by_node))
    departing = _cases_in(catalogue.STUDIES["departures"], **{"factor-by-node": by_node})
    departing["gaps"] = departing["none"]._replace(draw=partial(_with_gaps, scenario=plain))
    large = _cases_in(_HERE / "large.toml")
    large["1000-heat"] = large["1000-heat"]._replace(instances=1)  # which takes a minute
    of_hard = *_EDGES, "fits with precision below 0.8", "seconds"
    hard = _cases_in(_HERE / "hard.toml")
    hard = {name: case._replace(measure=_beside_closed_forms) for name, case in hard.items()}
    return {
        "hard": Group((*of_hard, *rankers.CLOSED_FORMS), hard, _ALL),
        "networks": Group(columns, _cases_in(_HERE / "networks.toml"), _ALL),
        "paper": _paper_group(columns),
        "transfer": Group(columns, transfer, _ALL),
        "departures": Group(("average precision", *edges, "seconds"), departing, _ALL),
        "large": Group(columns, large),
        "standard": _standard_group(),
    }


def _study_groups() -> dict[str, Group]:
    lagged: dict[str, Draw] = {
        f"lag-{lag}{'-directed' * directed}": partial(studies.following, lag=lag, directed=directed)
        for lag in (1, 2, 3)
        for directed in (False, True)
    }
    lagged["subjects-batches-age"] = studies.designed
    lagged |= {"partly-measured": studies.partly_measured, "curves": studies.through_curves}
    causes = _each(15, {f"{n}-causes": partial(studies.with_causes, causes=n) for n in range(4)})
    hidden = tuple(causes)
    causes |= _each(
        15,
        {
            "2-causes-observed": partial(studies.with_causes, causes=2, observed=True),
            "joint-causes": partial(studies.joint_causes, hidden=0),
            "joint-causes-quiet": partial(studies.joint_causes, hidden=0, noise=0.1),
            "signed-precision": partial(studies.linear, filter_=signed_precision_filter),
            "laplacian": partial(studies.linear, filter_=laplacian_filter),
            "dag": partial(studies.linear, filter_=causal_filter),
        },
    )
    nothing = tuple(name for name in causes if name not in hidden[1:])
    causes["log-normal"] = Case(studies.log_normal, 15)
    causes["dag-without-a-hub"] = Case(studies.causal_without_a_hub, 15)
    causes["joint-causes-less-one"] = Case(partial(studies.joint_causes, hidden=1), 15)
    for rows in (300, 1900):
        causes[f"five-traits-{rows}"] = Case(partial(studies.questionnaire, rows=rows), 15)
    causes["1000-nodes"] = Case(partial(studies.wide, nodes=1000))
    alike: dict[str, Draw] = {way: partial(studies.alike, but_for=way) for way in studies.ALIKE}
    people = partial(studies.of_people, spread=0.2)
    alike |= {f"{n}-people": partial(people, people=n, rows=1000 // n) for n in (5, 20)}
    alike["pairs"] = studies.in_pairs
    changes: dict[str, Draw] = {
        name: partial(studies.one_edge_changed, to=to)
        for name, to in {"lost": 0.0, "reversed": -0.4, "halved": 0.2}.items()
    }
    changes["lost-in-20-people"] = partial(people, people=20, rows=50, second=0.0)
    changes["halved-in-pairs"] = partial(studies.in_pairs, to=0.2)
    return {
        "series": Group((*_EDGES, "direction", "hidden", "seconds"), _each(10, lagged), _ALL),
        "causes": Group(
            (*_EDGES, "any hidden", "hidden count right", "link F1", "seconds"),
            causes,
            {"0 to 3 causes": hidden, "nothing hidden": nothing},
        ),
        "unlinked": Group(
            ("fits with a false edge", "hidden", "seconds"),
            _each(20, {kind: partial(studies.unlinked, kind=kind) for kind in studies.UNLINKED}),
            _ALL,
        ),
        "alike": Group(
            ("fits with a false difference", "precision", "recall", "seconds"),
            _each(20, alike | {"departures": _identical}),
            _ALL,
        ),
        "changes": Group(
            ("recall of changes", "recall of differences", "precision of differences", "seconds"),
            _each(20, changes | {"rewired": studies.rewired}),
        ),
    }


def _smooth_groups() -> dict[str, Group]:
    linked, unlinked = (_cases_in(_HERE / f"{name}.toml") for name in ("smooth", "smooth-unlinked"))
    smoothed = tuple(name for name in linked if name not in ("springs", "oscillators", "lorenz-96"))
    return {
        "smooth": Group((*_EDGES, "seconds"), linked, {"filters": smoothed}),
        "smooth-unlinked": Group(("fits with a false edge", "hidden"), unlinked, _ALL),
    }


def _public_groups() -> dict[str, Group]:
    def cases(draw: Callable[..., Instance], *rest: Any) -> dict[str, Case]:
        return {name: Case(partial(draw, name=name), *rest) for name in SETS}

    def withholding(measure: Callable[..., Measures]) -> dict[str, Case]:
        return {
            label: Case(partial(_public, name=name), 1, partial(measure, node=node))
            for label, (name, node) in withheld_nodes().items()
        }

    found_by_peers = tuple(
        f"{name}: {what}" for name in peers.FINDERS for what in ("F1", "factors anyway")
    )
    of_fits = *_EDGES, "precision of likely edges", "hidden", "average precision via hidden nodes"
    times = "seconds", "over the precision model", "over GraphicalLassoCV"
    of_withheld = "best F1", "signal", "hidden", "precision", "still sure"
    pools = {"exact truths": EXACT, "proxies": PROXIES, **_ALL}
    return {
        "public": Group((*of_fits, *times), cases(_public, 1, _beside_precision), pools),
        "withheld": Group(of_withheld, withholding(_withholding), _ALL),
        "peers": Group(tuple(PEERS.values()), cases(_public, 0), pools, average_precisions),
        "peers-withheld": Group(found_by_peers, withholding(peers.hidden_nodes), _ALL),
        "more-rows": Group(("still sure",), cases(_public, 1, _with_more_rows), _ALL),
        "halves": Group(("fits with a false difference",), cases(_halves, 2), _ALL),
    }


OF_PEERS = ("peers", "peers-withheld")  # slow, and no change of ours moves them
# Each is built when it is asked for, since the last ones need the public data.
GROUPS: dict[str, Callable[[], dict[str, Group]]] = {
    **dict.fromkeys(("paper", "transfer", "departures", "large", "standard"), _filtered_groups),
    **dict.fromkeys(("hard", "networks"), _filtered_groups),
    **dict.fromkeys(("series", "causes", "unlinked", "alike", "changes"), _study_groups),
    **dict.fromkeys(("smooth", "smooth-unlinked"), _smooth_groups),
    **dict.fromkeys(("public", "withheld", "more-rows", "halves", *OF_PEERS), _public_groups),
}


def group(name: str) -> Group:
    return GROUPS[name]()[name]
