"""All experiments, in the paper's order. A module is imported only when it is used, so that the
command line can list the names without loading the solvers."""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

if TYPE_CHECKING:
    from jhgsr_cli.bench.protocol.experiment import Experiment, Search

Kind = Literal["synthetic", "real", "check"]


class Entry(NamedTuple):
    name: str
    module: str  # which declares an `Experiment` of that name
    kind: Kind  # a figure on synthetic or real data, or a check against the authors' own numbers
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
)
FIGURES = {entry.figure: entry.name for entry in ENTRIES if entry.figure}
TUNABLE = {entry.module.replace("_", "-"): entry for entry in ENTRIES if entry.tunable}
# This project's own experiments on the estimator `auto` are study files in this folder.
STUDIES = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}


def _module(entry: Entry) -> Any:
    return import_module(f"{__package__}.{entry.module}")


def names(*kinds: Kind) -> list[str]:
    """Return the names of the experiments of these kinds, or of all experiments."""
    return [entry.name for entry in ENTRIES if entry.kind in kinds or not kinds]


def experiment(name: str) -> "Experiment":
    """Return the experiment that has this name, or that makes the figure of this number."""
    from jhgsr_cli.bench.protocol.experiment import Experiment

    name = FIGURES.get(name, name)
    declared = vars(_module(next(entry for entry in ENTRIES if entry.name == name))).values()
    return next(e for e in declared if isinstance(e, Experiment) and e.name == name)


def experiments(*kinds: Kind) -> list["Experiment"]:
    return [experiment(name) for name in names(*kinds)]


def papers() -> list["Experiment"]:
    return experiments("synthetic", "real")


def searches(name: str) -> Sequence["Search"]:
    return list(_module(TUNABLE[name]).SEARCHES)
