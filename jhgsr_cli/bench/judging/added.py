"""How a method that was added to a figure fares against each of the figure's other curves."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from jhgsr_cli.bench.judging.paired import VERDICTS, Paired, paired
from jhgsr_cli.bench.protocol.claims import MARGIN
from jhgsr_cli.bench.protocol.experiment import Curve, Experiment
from jhgsr_cli.bench.runs.results import Results
from jhgsr_cli.support.arrays import Floats


class Match(NamedTuple):
    curve: Curve
    rival: Curve
    overall: Paired  # on each trial's mean over the sweep
    points: dict[str, list[str]]  # the points of the sweep, by their verdicts


def _judged(curve: Curve, rival: Curve, gains: Floats, points: Sequence[str]) -> Match:
    verdicts = [paired(column, MARGIN, len(points)).verdict for column in gains.T]
    where = {
        kind: [x for x, v in zip(points, verdicts, strict=True) if v == kind] for kind in VERDICTS
    }
    return Match(curve, rival, paired(gains.mean(axis=1), MARGIN), where)


def matches(
    experiment: Experiment, figure: Results, added: Mapping[str, Results], name: str
) -> Iterator[Match]:
    """Compare each curve of the added method `name` with those that saw the same instances: the
    figure's own, the other added ones, and the guess that reads no data."""
    rivals = [(c, figure) for c in experiment.curves if c.kind == "main" and c.scores_a_method]
    for other in (other for other in added if other != name):
        rivals += [(curve, added[other]) for curve in experiment.added_curves(other)]
    rivals += [(curve, figure) for curve in experiment.curves if curve.control]
    own, sign = added[name], 1 if experiment.axes.best else -1
    for curve in experiment.added_curves(name):
        for rival, results in rivals:
            if rival.case in ("", curve.case):
                gains = sign * (own.values(curve.column) - results.values(rival.column))
                yield _judged(curve, rival, gains, own.points)
