"""The public function `fit`."""

import json
import re
import shlex
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from jhgsr_cli.fitting.result import FitResult
from jhgsr_cli.fitting.settings import FitSettings
from jhgsr_cli.fitting.steps import match_nodes, run_method
from jhgsr_cli.methods import names
from jhgsr_cli.observations.missing import MISSING
from jhgsr_cli.reading.inputs import read_frames
from jhgsr_cli.support.errors import FitWarning, InputError

_PHRASES = {
    r" \(see --(?!time).*?\)": "",  # of the options for reading a file
    "use --transpose": "transpose the table",
    "use --covariance": "pass it as covariances",
    "--covariance": "covariances",
    "--no-center": "center=False",
    "--standardize": "standardize=True",
    "--common-nodes": "common_nodes=True",
    "--all-nodes": "all_nodes=True",
    "; settle it with --decimal": "; convert it to a number",
}
_NO_NAME = r"(?<![\w'\"-])"  # a user's own name is in quotes, and stays as it is
_CHOICE = "|".join((*MISSING, *names.METHODS, *names.SHIFTS, *names.FORMULATIONS))
_WORD = r"(?:'[^']*'|\"'\"|[\w@%+=:./-])+"  # as `shlex.quote` writes it


def _argument(found: re.Match[str]) -> str:
    name = found[1].replace("-", "_")
    return (
        f"{name}={json.dumps(shlex.split(found[2])[0], ensure_ascii=False)}" if found[2] else name
    )


def in_python(message: str, is_advice: bool = True) -> str:
    """Rewrite a message for a caller of `fit`. All messages are written for the command, and here
    their options become arguments. Only advice follows `--subject` or `--adjust` with a column's
    name."""
    for phrase, argument in _PHRASES.items():
        message = re.sub(_NO_NAME * phrase.startswith("-") + phrase, argument, message)
    columns = "|subject|adjust" * is_advice
    for options, value in (
        (f"time-format{columns}", f" ({_WORD})"),
        ("missing|method|shift|formulation", rf" ({_CHOICE})\b"),
        (r"[a-z][a-z-]*\d?", "()"),
    ):
        message = re.sub(f"{_NO_NAME}--({options}){value}", _argument, message)
    return message


def fit(
    signals: Any = None,
    *,
    covariances: Any = None,
    samples: int | Sequence[int] | None = None,
    method: str = "auto",
    model: str | None = None,
    alpha: ArrayLike | None = None,
    beta: ArrayLike | None = None,
    gamma: ArrayLike | None = None,
    eta: ArrayLike | None = None,
    mu: float | None = None,
    rounds: int | None = None,
    degree: str | None = None,
    formulation: str | None = None,
    shift: str | None = None,
    epsilon: float | None = None,
    lam: float | None = None,
    lam2: float | None = None,
    nu: float | None = None,
    nu2: float | None = None,
    solver: str = "fast",
    missing: str = "error",
    center: bool = True,
    standardize: bool = False,
    common_nodes: bool = False,
    all_nodes: bool = False,
    lags: int | None = None,
    group_by: str | None = None,
    subject: str | None = None,
    adjust: Any = (),
    time: str | Sequence[str] = (),
    time_format: str | None = None,
) -> FitResult:
    """Learn K related graphs on the same nodes.

    Args:
        signals: K tables of samples × nodes, as a sequence or a mapping from graph names. Data
            frames (pandas, polars, pyarrow and the like) and labelled xarrays are matched by the
            nodes' names, and plain arrays by position.
        covariances: K matrices of O × O, in place of `signals`; used as given.
        samples: the sample count behind `covariances`, one or one per graph; `auto` uses it.
        method: "auto"; the paper's "jh-gsr", "sh-gsr", "j-gsr", "s-gsr" or "nn"; the Gaussian
            "lvgl", "fgl", "j-lvgl" or "ggl"; "rlogspect" (with `alpha` and `epsilon`),
            "kalofolias" (with `alpha` and `beta`) or "cgl" (with `lam`); or the closed forms
            "correlation", "partial-correlation" or "log-covariance".
        model: makes `auto` use "precision", "stationary", or of those only the low-pass filters of
            a "laplacian", instead of letting the data choose.
        alpha, beta, gamma, eta, mu: the paper's weights (1, 10, 100, 10, 10⁴) on sparsity, on
            differences between graphs, on the hidden term's columns in one graph and in pairs of
            graphs, and on the commutator. alpha and gamma may be per graph, beta and eta per pair.
        rounds: the most rounds of reweighting (10).
        degree: "all" nodes have degree at least 1, or only the "first-column" has.
        formulation: "penalised", or the paper's problem (5) as "printed", with radius `epsilon`.
        shift: the "adjacency" matrix or the "laplacian" commutes with the covariance, in the
            paper's methods. The graphs that come back are adjacency matrices either way.
        lam, lam2, nu, nu2: the Gaussian methods' weights λ, λ₂, ν and ν₂.
        solver: "fast", or "cvxpy" for the reference model of every method but `auto`.
        missing: what NaN in `signals` does: "error"; "drop" its row; or "estimate" the covariance
            from all observed cells, which lowers the effective sample count.
        center: subtract each node's mean from `signals`.
        standardize: scale every node to variance 1.
        common_nodes: treat nodes that some input lacks as hidden, instead of raising an error.
        all_nodes: treat such a node as hidden only in the graphs that lack it.
        lags: how many earlier rows `auto` lets a row depend on; 0 for none. By default the data
            say whether the rows are a series, and how far back.
        group_by: a data frame's column; each of its values gets a graph.
        subject: the column that says whose each row is. Each subject's mean is taken off, and no
            lag crosses from one to another.
        adjust: columns to take off, which are then no nodes: numbers as numbers, text and
            categoricals as categories, and dates as their trend and cycles. A name may be a pattern
            such as "trans_*". It may also be a table of covariates with the same rows as the
            signals, or one table for each; any names beside it then choose among its columns.
        time: the column that says when each row was taken, or several from coarse to fine, such as
            ["day", "beep"]. The rows are sorted by it, and no lag crosses a gap or a change of day.
            By default it is a column of dates or an index of times, if there is one. Like
            `group_by`, `subject` and `adjust`, it may name a level of the index.
        time_format: how dates in text are written, in the codes of `strptime`, such as
            "%d/%m/%y". It is needed only if the column itself does not show that.

    Raises:
        InputError: a ValueError that names the argument at fault.

    >>> import numpy as np
    >>> path = np.eye(6, k=1) + np.eye(6, k=-1)
    >>> signals = np.random.default_rng(0).standard_normal((5000, 6)) @ (np.eye(6) + 0.4 * path)
    >>> np.array_equal(fit([signals]).graphs[0].round(), path)
    True
    """
    arguments = dict(locals())  # this must come first, while the arguments are the only locals
    if (signals is None) == (covariances is None):
        raise InputError("give either signals or covariances")
    try:
        settings = FitSettings.from_python(arguments)
        given = covariances if signals is None else signals
        graphs = read_frames(given, settings.reading, settings.covariates)
        result = run_method(match_nodes(graphs, settings), settings)
    except InputError as error:
        raise InputError(in_python(str(error), is_advice=False)) from None
    result = replace(result, warnings=tuple(map(in_python, result.warnings)))
    for message in result.warnings:
        warnings.warn(message, FitWarning, stacklevel=2)
    return result
