"""The cases of public.toml: as instances for `fit`, and as a study of the peers."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from jhgsr_cli import study
from jhgsr_cli.bench.datasets.public_sets import SETS, write_set
from jhgsr_cli.bench.studies.design import keys_in
from jhgsr_cli.bench.studies.graph_files.files import GraphFile
from jhgsr_cli.bench.studies.models import Context
from jhgsr_cli.bench.studies.sweep import points_of
from jhgsr_cli.commands import terminal
from measurements.scorecard.measures import Instance

_STUDY = Path(__file__).with_name("public.toml")
_KEYS = keys_in(_STUDY)
PEERS = _KEYS["plot"]["legend"]  # the card's name of each
PROXIES = ("chickenpox", "molene", "sp500", "bfi")
EXACT = tuple(name for name in SETS if name not in PROXIES)  # or as exact as experts can make it
_GROUPINGS = ("sp500", "bfi")  # whose truth says which nodes share a hidden cause
_LAGGED = "finance_cpt"  # whose truth says which node leads which


@cache
def public_set(name: str) -> Instance:
    """Return a set's tables as the study reads them."""
    keys, leads = _KEYS["cases"][name], None
    with tempfile.TemporaryDirectory() as clone:
        (folder := Path(clone, *_STUDY.parent.parts[-2:])).mkdir(parents=True)
        write_set(name, folder / keys["signals"], terminal.log)
        (point,) = points_of(_KEYS["data"] | keys, 0, Context(folder))
        if name == _LAGGED:
            (links,) = GraphFile(folder / keys["graph"] / f"{name}.csv").read()[0].values
            leads = links > links.T
    case = point.case(0, 1)
    assert case.own
    tables = [np.ascontiguousarray(data.rows) for data in case.own.graphs]
    return Instance(tables, case.truth, leads=leads, grouping=name in _GROUPINGS, nodes=case.nodes)


def average_precisions(jobs: int | None) -> dict[str, dict[str, float]]:
    """Run the study, and return each peer's result on each set."""
    for name, keys in _KEYS["cases"].items():
        write_set(name, _STUDY.parent / keys["signals"], terminal.log)
    table = study(_STUDY, jobs=jobs).pivot(
        index="case", columns="method", values="average-precision"
    )
    return {label: table[method].to_dict() for method, label in PEERS.items()}
