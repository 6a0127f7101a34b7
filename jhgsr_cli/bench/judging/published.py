"""Our tables beside the authors' numbers, which are the paper's axes and one of their runs."""

import numpy as np

from jhgsr_cli.bench.judging.intervals import Mean, difference_of, mean_of
from jhgsr_cli.bench.judging.paired import LEVEL
from jhgsr_cli.bench.protocol.experiment import Experiment
from jhgsr_cli.bench.runs.results import Results
from jhgsr_cli.support.wording import listed


def off_the_axes(experiment: Experiment, results: Results) -> str:
    """Say how many of a figure's points lie off the paper's axes, and on which curves."""
    curves = [c for c in experiment.curves if c.kind == "main" and c.column in results.cells]
    off = {c.label: int(experiment.axes.is_off(c, results.means(c.column)).sum()) for c in curves}
    whose = [f"{count} of {label}" for label, count in off.items() if count]
    sentence = (
        f"Points off the paper's axes: {sum(off.values())} of {len(off) * len(results.points)}"
    )
    return sentence + (f" ({listed(whose)})." if whose else ".")


def agreement(experiment: Experiment, results: Results) -> str:
    """Say with how many of the authors' numbers ours agree, which means that Welch's 95 % interval
    for the difference holds 0.

    A few trials would agree with anything, so ours must be at least as many as theirs.
    """
    known, index = experiment.published, {float(x): n for n, x in enumerate(results.points)}
    means, errors, trials = np.array([one[2:] for one in known]).T
    if results.record["trials"] < trials.max():
        return f"Cannot tell. It takes at least the {trials.max():.0f} trials that they ran."
    ours = np.column_stack([results.values(one.column)[:, index[one.x]] for one in known])
    gap = difference_of(mean_of(ours), Mean(means, errors, trials - 1))
    agreeing = int((abs(gap.value) <= gap.margin(LEVEL)).sum())
    return (
        f"It matches {agreeing} of the {len(known)} numbers that are known from one of their own "
        "runs, within sampling error."
    )
