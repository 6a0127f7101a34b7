"""Measure what each part of `auto` is worth, and write that table into docs/derivation.md.

A part is taken out by replacing its code, and a few of the scorecard's cases that need it are
fitted with it and without.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, NamedTuple
from unittest.mock import patch

import click
import numpy as np

from jhgsr_cli.observations.outliers import Repaired
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.files import write_files
from measurements.scorecard import running, suite, table
from measurements.scorecard.measures import Instance, Measures, measures
from measurements.scorecard.pages import ROOT
from measurements.scorecard.public import public_set


class Part(NamedTuple):
    cases: Mapping[str, int]  # the scorecard's "group/case", and how many instances of it
    measure: str
    name: str  # of what is replaced; one that begins with a dot is in `jhgsr_cli.methods.auto`
    replacement: Any


def _diverges(*arguments: Any) -> None:
    raise ArithmeticError


def _nothing(*arguments: Any) -> None:
    return None


def _first(first: Any, *others: Any) -> Any:
    return first


def _unrepaired(rows: Floats, *others: Any) -> Repaired:
    return Repaired(rows, np.ones(len(rows)), np.cov(rows, rowvar=False, bias=True), 0, 0)


_RANKING, _RECALL, _LINKS = "average precision", "recall", "link F1"
_DIFFERENCES = "fits with a false difference"
_SPARSE = {"standard/very-sparse": 20, "standard/even-filter": 20}
_FAILING = {"standard/scattered-square": 30, "large/60-grid": 8}
_WAVY, _TRAITS = {"standard/wavy-filter": 3}, {"causes/five-traits-300": 4}
_WITHHELD = {"withheld/light_tunnel − red": 1, "withheld/ecoli70 − sucA": 1}
_CLEANING = "jhgsr_cli.observations.cleaning."
PARTS = {
    "annealing": Part({"standard/very-sparse": 8}, _RECALL, ".filters.models._annealed", _diverges),
    "cliques": Part(
        {"large/100-one-graph": 2}, _RECALL, ".filters.models._from_cliques", _diverges
    ),
    "the commutator": Part(_WAVY, _RANKING, ".filters.models._commuting", _diverges),
    "decreasing responses": Part(
        {"standard/smooth": 4}, _RANKING, ".models.decreasing", lambda *_: iter(())
    ),
    "gains and a common factor": Part(
        {"departures/units": 2, "departures/common-factor": 2},
        _RANKING,
        ".models._LEAST_NODES",
        np.inf,
    ),
    "square roots": Part(_FAILING, _RECALL, ".models._with_square_root", _first),
    "rivals and twins": Part(
        _SPARSE, _RECALL, ".outcome.report.given_rivals", lambda own, *_: (own, [])
    ),
    "a second start": Part(
        _FAILING, _RECALL, ".outcome.report.given_starts", lambda own, *_: (own, [])
    ),
    "the past": Part(
        {"series/lag-2": 4}, _RANKING, ".precision.conditional_fits.fit_autoregression", _nothing
    ),
    "its slow causes": Part(
        {"unlinked/cycle": 5}, "hidden", ".precision.autoregression._COMPONENTS", 0
    ),
    "hidden factors": Part(
        {"causes/3-causes": 4, **_TRAITS},
        _LINKS,
        ".precision.factor_search.with_hidden",
        lambda plain, *_: (plain, np.empty(0)),
    ),
    "their faint loadings": Part(
        _TRAITS, _LINKS, ".precision.factor_search._with_faint_loadings", _first
    ),
    "hidden nodes in a DAG": Part(
        _WITHHELD,
        _LINKS,
        ".precision.dag_search.with_hidden",
        lambda plain, *_: (plain, np.empty(0)),
    ),
    "their faint clusters": Part(
        {"causes/dag-without-a-hub": 20},
        _LINKS,
        ".precision.dag_search.faint_clusters",
        lambda *_: iter(()),
    ),
    "the tests of a series' values": Part(
        {"smooth/band-pass": 4}, _RECALL, ".precision.families._LEAST_MEMORY", np.inf
    ),
    "pooling a pair's lags": Part(
        {"smooth/lorenz-96": 5},
        _RECALL,
        ".precision.evidence.over_all_lags",
        lambda scores, *_: 0 * scores,
    ),
    "the tests given curves": Part(
        {"series/curves": 5}, _RECALL, ".precision.families._with_curves", _first
    ),
    "the error from paths of two steps": Part(
        {"public/petshop": 1, "public/light_tunnel": 1},
        _RECALL,
        ".precision.evidence._INDIRECT_SHARE",
        0,
    ),
    "polychoric correlations": Part(
        {"alike/prevalence": 10},
        _DIFFERENCES,
        ".precision.edge_tests._behind_scales",
        lambda fits, ends, plain, _: plain,
    ),
    "errors over people": Part(
        {"alike/5-people": 10},
        _DIFFERENCES,
        ".precision.edge_tests.variance_factors",
        lambda *given: np.ones_like(given[-1]),
    ),
    "cleaning: ranks": Part({"causes/log-normal": 4}, _RECALL, _CLEANING + "_why_ranked", _nothing),
    "cleaning: the noise of a scale": Part(
        {"departures/five-points": 6}, _RECALL, "jhgsr_cli.observations.margins._MOST_ROUNDING", 0
    ),
    "cleaning: outliers": Part(
        {"departures/wild-cells": 2}, _RECALL, _CLEANING + "outliers.repaired", _unrepaired
    ),
    "cleaning: serial correlation": Part(
        {"departures/serial": 2}, _RECALL, _CLEANING + "prewhitened", _nothing
    ),
}


def without(part: Part) -> AbstractContextManager[Any]:
    """Take a part out, until the returned context ends."""
    return patch("jhgsr_cli.methods.auto" * part.name.startswith(".") + part.name, part.replacement)


def _measured(names: Sequence[str], instance: Instance) -> Measures:
    whole, found = measures(instance, suite.fitted(instance)[0]), Measures()
    for name in names:
        with without(PARTS[name]):
            less = measures(instance, suite.fitted(instance)[0])
        for which, own in (("with", whole), ("without", less)):
            true, sure = own["precision"]
            found[f"{name}|{which}"] = own[PARTS[name].measure]
            found[f"{name}|false {which}"] = sure - true, 1
    return found


def _draw(key: str) -> Callable[[np.random.Generator], Instance]:
    group, _, case = key.partition("/")
    if group != "withheld":
        return suite.group(group).cases[case].draw
    name, node = suite.withheld_nodes()[case]
    return lambda rng: public_set(name).without([node])


def _row(name: str, cells: table.Row) -> list[str]:
    part = PARTS[name]
    cases = ", ".join(f"{count} × `{key.partition('/')[2]}`" for key, count in part.cases.items())
    values = (cells.get(f"{name}|{which}") for which in ("with", "without"))
    false = (f"{cells[f'{name}|false {which}'].amount:.0f}" for which in ("with", "without"))
    measure = "hidden nodes" if part.measure == "hidden" else part.measure
    return [
        name,
        cases,
        measure,
        " → ".join(table.text_of("", one) for one in values),
        " → ".join(false),
    ]


@click.command()
@click.option("--jobs", type=click.IntRange(min=1), help="The number of processes.")
def main(jobs: int | None) -> None:
    needs: dict[tuple[str, int], list[str]] = {}
    for name, part in PARTS.items():
        for case in part.cases.items():
            needs.setdefault(case, []).append(name)
    cases = {
        f"{count} of {key}": suite.Case(_draw(key), count, partial(_measured, names))
        for (key, count), names in needs.items()
    }
    results = running.run({"parts": suite.Group((), cases)}, running.FRESH, jobs, 1)["parts"]
    cells, page = table.pooled(results, list(cases)), ROOT / "docs/derivation.md"
    header = ["part", "instances", "measure", "with it → without", "false sure edges"]
    text = "\n".join(table.markdown_table(header, *(_row(name, cells) for name in PARTS)))
    click.echo(text)
    place = re.compile(r"(?<=<!-- parts -->\n).*?(?=<!-- end -->)", re.DOTALL)
    write_files({page: place.sub(text + "\n", page.read_text("utf-8")).encode()})


if __name__ == "__main__":
    main()
