"""The metrics of a study: ours by name, or a user's function of the truth and an estimate."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from jhgsr_cli.bench.protocol import metrics
from jhgsr_cli.bench.protocol.claims import MARGIN
from jhgsr_cli.bench.studies import values
from jhgsr_cli.support.arrays import Floats, without_diagonal
from jhgsr_cli.support.errors import FunctionError, InputError
from jhgsr_cli.user_code.function import UserFunction, in_one_line
from jhgsr_cli.user_code.loaders import is_code

THRESHOLD = 0.3  # of the largest weight, above which a pair is an edge; as in the paper's Fig. 2b


@dataclass(frozen=True)
class Score:
    """A metric, with what is needed to show it and to compare by it."""

    name: str
    label: str
    key: str  # under which its values are stored; it changes when their meaning does
    of_graphs: Callable[[Floats, Floats], Floats] | None
    sign: int  # 1 if higher is better, −1 if lower is, and 0 if that is not known
    margin: float = MARGIN  # a smaller difference is a tie
    binary: bool = False

    def __call__(self, truth: Floats, estimate: Floats) -> float:
        assert self.of_graphs
        return float(self.of_graphs(truth, estimate).mean())

    def without_data(self, truth: Floats) -> float:
        """Return the better score of two guesses that read no data: no edge, and all edges."""
        guesses = metrics.guesses_without_data(truth.shape)
        return max((self(truth, guess) for guess in guesses), key=lambda x: self.sign * x)


# Times are compared by the logarithm of their ratio.
SECONDS = Score("seconds", "Seconds for one fit", "seconds", None, -1, float(np.log(1.1)))
_OF_EDGES = {
    "f1": ("F1 score", metrics.f1_score),
    "precision": ("Precision", metrics.precision),
    "recall": ("Recall", metrics.recall),
    "exact-recovery": ("Share of graphs recovered exactly", metrics.exact_recovery),
}
_OF_WEIGHTS = {
    "nerr": ("Normalised error", metrics.nerr, -1),
    "average-precision": ("Average precision", metrics.average_precision, 1),
}
NAMES = (*_OF_WEIGHTS, *_OF_EDGES)


def _users(function: UserFunction, names: list[str], truth: Floats, estimate: Floats) -> Floats:
    arguments = dict(zip(names, (truth, estimate), strict=True))
    found = function.call(arguments, np.random.default_rng(0))[0]
    if found.size not in (1, len(truth)):
        raise FunctionError(f"it returned {found.size} numbers, and not one, or one for each graph")
    return found


def _users_score(function: UserFunction, truth: Floats) -> Score:
    """Find out whether higher is better, by scoring the truth itself beside the guesses."""
    names = ["truth", "estimate"]
    if not set(names) <= set(function.parameters):
        names = list(function.parameters)[:2]
    if len(names) < 2 or function.unset(names):
        raise InputError(f"{function.origin}: a metric takes two arguments, truth and estimate")
    of_graphs = partial(_users, function, names)
    try:
        perfect = of_graphs(truth, truth).mean()
    except FunctionError as error:
        raise InputError(f"{function.origin}, on the truth: {in_one_line(str(error))}") from None
    signs = set()
    for guess in (*metrics.guesses_without_data(truth.shape), without_diagonal(1.0 * (truth == 0))):
        with suppress(FunctionError):  # a metric may be undefined for an empty graph
            signs.add(int(np.sign(perfect - of_graphs(truth, guess).mean())))
    return Score(function.name, function.name, function.digest[:16], of_graphs, sum(signs), 0.0)


def score_of(given: Any, threshold: float, truth: Floats, folder: Path = Path()) -> Score:
    """Make a metric from its name or its function. A function is tried on this `truth`."""
    if is_code(given):
        return _users_score(UserFunction.of(given, folder), truth)
    name = values.choice("metric", given, [*NAMES, SECONDS.name])
    if name in _OF_WEIGHTS:
        label, function, sign = _OF_WEIGHTS[name]
        return Score(name, label, name, function, sign)
    if name in _OF_EDGES:
        label, of_edges = _OF_EDGES[name]
        key, binary = f"{name} above {threshold!r}", name == "exact-recovery"
        return Score(name, label, key, partial(of_edges, threshold=threshold), 1, binary=binary)
    return SECONDS
