"""What a hidden node may be: a column that was set aside, or the totals of the rows."""

import shlex
from collections.abc import Iterator, Sequence

import numpy as np

from jhgsr_cli.observations.adjustment import Adjustment
from jhgsr_cli.observations.cleaning import Rows
from jhgsr_cli.observations.covariates import CATEGORIES, NUMBER
from jhgsr_cli.observations.margins import is_ordinal, normal_scores
from jhgsr_cli.support.arrays import TINY, Floats

_FOLLOWS = 0.5  # of its variance


def _explained(signals: Floats, adjustment: Adjustment) -> Floats:
    """Return the adjusted R² of each signal on the regressors."""
    freedom = len(signals) - 1 - adjustment.degrees_of_freedom
    if freedom < len(signals) / 2:
        return np.zeros(signals.shape[1])
    left = (adjustment(signals) ** 2).sum(axis=0) / freedom
    return np.asarray(1 - left / (signals.var(axis=0, ddof=1) + TINY))


def _by_column(signals: Floats, name: str, rows: Rows) -> Iterator[tuple[str, Floats]]:
    known = ~np.isnan(signals).any(axis=1) & (rows.metadata.labels[name] != "")
    for kind, terms in rows.metadata.regressors(name, known).items() if known.sum() > 2 else ():
        what = f"the column {name!r}" if kind in (NUMBER, CATEGORIES) else f"the {kind} of {name!r}"
        adjustment = Adjustment(np.zeros(len(terms), dtype=np.intp), [{kind: terms}])
        advice = f"--adjust {shlex.quote(name)} removes its effect"
        yield f"{what}; {advice}", _explained(signals[known], adjustment)


def _suspects(signals: Floats, rows: Rows) -> Iterator[tuple[str, Floats]]:
    known = ~np.isnan(signals).any(axis=1)
    for name in rows.metadata.design.others:
        yield from _by_column(signals, name, rows)
    given = rows.given[known]
    # Answers on a scale also follow their total, but that is their trait and no artefact.
    if (
        np.nanmin(given) >= 0
        and not (given[~np.isnan(given)] % 1).any()
        and not is_ordinal(given).all()
    ):
        totals = normal_scores(np.nansum(given, axis=1, keepdims=True))
        yield (
            "the rows' totals, so it may only reflect how much was counted in each sample; to "
            "remove that, add the totals' logarithm as a column and name it in --adjust",
            _explained(
                signals[known], Adjustment(np.zeros(len(given), dtype=np.intp), [{NUMBER: totals}])
            ),
        )


def attributions(signals: Sequence[Floats], rows: Sequence[Rows]) -> list[str | None]:
    """Say in words what each hidden node's signal follows, if anything. `signals` are NaN in rows
    that have no past."""
    shares: dict[str, Floats] = {}
    for own, one in zip(signals, rows, strict=True):
        for what, share in _suspects(own, one):
            shares[what] = shares.get(what, 0) + share / len(rows)
    best = (
        max(shares, key=lambda what: shares[what][n], default=None)
        for n in range(signals[0].shape[1])
    )
    return [what if what and shares[what][n] > _FOLLOWS else None for n, what in enumerate(best)]
