"""All experiments, in the paper's order. A module is imported only when it is used, so that the
command line can list the names without loading the solvers."""

from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

if TYPE_CHECKING:
    from jhgsr_cli.bench.protocol.experiment import Experiment, Search

Kind = Literal["synthetic", "real", "check", "own"]


class Entry(NamedTuple):
    name: str
    module: str  # which declares an `Experiment` of that name
    # A synthetic or real-data figure of the paper, a check against the authors' own numbers, or
    # this project's own study.
    kind: Kind
    figure: str = ""  # its number in the paper
    tunable: bool = False  # whether the module has `SEARCHES` for `jhgsr tune`


ENTRIES = (
    Entry("hidden-weight", "hidden_weight", "synthetic", "1a", tunable=True),
    Entry("n-graphs", "n_graphs", "synthetic", "1b", tunable=True),
    Entry("hidden-nodes", "hidden_nodes", "synthetic", "1c", tunable=True),
    Entry("graph-similarity", "graph_similarity", "synthetic", "2a", tunable=True),
    Entry("sparsity", "sparsity", "synthetic", "2b", tunable=True),
    Entry("students", "students", "real", "3a", tunable=True),
    Entry("votes-2", "votes", "real", "3b", tunable=True),
    Entry("votes-4", "votes", "real", "3c"),
    Entry("authors-run", "authors_run", "check"),
    Entry("auto", "auto", "own", tunable=True),
    Entry("auto-transfer", "auto", "own"),
    Entry("departures", "departures", "own"),
)
FIGURES = {entry.figure: entry.name for entry in ENTRIES if entry.figure}
STUDIES = {entry.module.replace("_", "-"): entry for entry in ENTRIES if entry.tunable}


def _module(entry: Entry) -> Any:
    return import_module(f"{__package__}.{entry.module}")


def names(*kinds: Kind) -> list[str]:
    """Return the names of the experiments of these kinds, or of all experiments."""
    return [entry.name for entry in ENTRIES if entry.kind in kinds or not kinds]


def experiment(name: str) -> "Experiment":
    from jhgsr_cli.bench.protocol.experiment import Experiment

    declared = vars(_module(next(entry for entry in ENTRIES if entry.name == name))).values()
    return next(e for e in declared if isinstance(e, Experiment) and e.name == name)


def experiments(*kinds: Kind) -> list["Experiment"]:
    return [experiment(name) for name in names(*kinds)]


def papers() -> list["Experiment"]:
    return experiments("synthetic", "real")


def searches(study: str) -> Sequence["Search"]:
    return list(_module(STUDIES[study]).SEARCHES)
