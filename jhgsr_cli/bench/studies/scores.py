"""The metrics of a study: ours by name, or a user's function of the truth and an estimate."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from jhgsr_cli.bench.protocol import metrics
from jhgsr_cli.bench.protocol.metrics import SECONDS, Score
from jhgsr_cli.bench.studies import values
from jhgsr_cli.bench.studies.likelihood import likelihood_gain, seen_and_held_out
from jhgsr_cli.simulation.cases import Case
from jhgsr_cli.support.arrays import Floats, unit_peak, without_diagonal
from jhgsr_cli.support.errors import FunctionError, InputError
from jhgsr_cli.support.labelled import Labelled
from jhgsr_cli.user_code.function import UserFunction, in_one_line

THRESHOLD = 0.3  # of the largest weight, above which a pair is an edge
_OF_EDGES = {
    "f1": ("F1 score", metrics.f1_score),
    "precision": ("Precision", metrics.precision),
    "recall": ("Recall", metrics.recall),
    "exact-recovery": ("Share of graphs recovered exactly", metrics.exact_recovery),
}
NAMES = ("nerr", "average-precision", *_OF_EDGES)  # of the metrics that compare with a truth
LIKELIHOOD, ABOVE = "held-out-likelihood", " above "


def _true_edges(case: Case, threshold: float) -> Floats:
    """Return the truth. In one that was fitted, an edge is what it is in any other estimate."""
    return case.truth * (unit_peak(case.truth) > threshold) if case.is_truth_fitted else case.truth


def without_data(score: Score, case: Case) -> float:
    """Return the better score of two guesses that read no data: no edge, and all edges. It is NaN
    if the metric is defined for neither, as a correlation is not."""
    found = []
    for guess in metrics.guesses_without_data(case.truth.shape):
        with suppress(FunctionError):
            found.append(score(case, guess))
    return max(found, key=lambda x: score.sign * x, default=np.nan)


def _users(function: UserFunction, names: list[str], truth: Floats, estimate: Floats) -> Floats:
    def accept(result: Labelled) -> Floats:
        if (count := result.values.size) not in (1, len(truth)):
            raise InputError(f"it is {count} numbers, and not one, or one for each graph")
        return result.values

    arguments = dict(zip(names, (truth, estimate), strict=True))
    return function.call(arguments, np.random.default_rng(0), accept)[-1].value


def _argument_names(function: UserFunction) -> list[str]:
    """Return a metric's names for the truth and the estimate. One of them must say which it is."""
    names = ["truth", "estimate"]
    lacking = [name for name in names if name not in function.parameters]
    others = function.unset([*names, "rng"]) or list(function.options(*names, "rng"))
    if len(lacking) == 1 and others:
        names[names.index(lacking.pop())] = others[0]
    if lacking or function.unset([*names, "rng"]):
        raise InputError(
            f"{function.origin}: a metric takes two arguments, named truth and estimate so that "
            f"they cannot be confused, and this takes ({', '.join(function.parameters)})"
        )
    function.check_given([*names, "rng"])
    return names


def users_score(function: UserFunction, truth: Floats) -> Score:
    """Find out whether higher is better, by scoring the truth itself beside the guesses."""
    names = _argument_names(function)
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


def score_named(given: Any, threshold: float, is_truth_fitted: bool = False) -> Score:
    """Make one of our metrics. If it depends on the threshold, its key has `ABOVE` in it."""
    name = values.choice("metric", given, [*NAMES, LIKELIHOOD, SECONDS.name])
    key, edges = f"{name}{ABOVE}{threshold!r}", partial(_true_edges, threshold=threshold)
    if name == "nerr":
        return Score(name, "Normalised error", name, metrics.nerr, -1)
    if name == "average-precision":
        key = key if is_truth_fitted else name
        return Score(name, "Average precision", key, metrics.average_precision, 1, basis=edges)
    if name == LIKELIHOOD:
        gain = partial(likelihood_gain, threshold=threshold)
        return Score(name, "Held-out log-likelihood gain", key, gain, 1, basis=seen_and_held_out)
    if name in _OF_EDGES:
        label, of_edges = _OF_EDGES[name]
        function, binary = partial(of_edges, threshold=threshold), name == "exact-recovery"
        return Score(name, label, key, function, 1, binary=binary, basis=edges)
    return SECONDS
