"""Whether a stored table speaks for the paper: its settings, its fits, and the authors' numbers."""

from collections.abc import Iterator, Mapping

import numpy as np

from jhgsr_cli.bench.judging.paired import LEVEL
from jhgsr_cli.bench.protocol.experiment import Experiment, table_name
from jhgsr_cli.bench.protocol.settings import resolve
from jhgsr_cli.bench.runs.table import Mean, Table, difference_of, mean_of
from jhgsr_cli.support.wording import listed


def departures(experiment: Experiment, results: Table, variant: str = "") -> list[str]:
    """List as KEY=VALUE those of a table's settings that differ from today's, under a variant."""
    expected = resolve(experiment.settings, experiment.variant(variant).settings)
    return [
        f"{key}={value}"
        for key, value in sorted(results.record["settings"].items())
        if value != np.asarray(expected.get(key)).tolist()  # JSON holds a tuple as a list
    ]


def caveats(experiment: Experiment, tables: Mapping[str, Table]) -> Iterator[str]:
    """Yield the reasons why an experiment's tables may not speak for the paper."""
    subject = f"Fig. {experiment.figure}" if experiment.figure else experiment.name
    for variant in ("", *experiment.variants_among(tables)):
        if results := tables.get(table_name(experiment.table, variant)):
            name = subject + f" ({variant})" * bool(variant)
            if changed := departures(experiment, results, variant):
                by = " by an earlier release," * bool(results.record["former_defaults"])
                yield f"{name} was run{by} with {', '.join(changed)}"
            if count := sum(results.counts("unconverged", c).sum() for c in results.methods()):
                yield f"{name} has {count} values from unconverged fits"
    wanted = [variant.name for variant in experiment.variants]
    absent = [name for name in wanted if table_name(experiment.table, name) not in tables]
    if absent and absent != wanted:
        yield f"{subject} was not run as {', '.join(absent)}"


def off_the_axes(experiment: Experiment, results: Table) -> str:
    """Say how many of a figure's points lie off the paper's axes, and on which curves."""
    curves = [c for c in experiment.curves if c.kind == "main" and c.column in results.methods()]
    off = {
        c.label: int(experiment.axes.is_off(c, results.mean(c.column).value).sum()) for c in curves
    }
    whose = [f"{count} of {label}" for label, count in off.items() if count]
    sentence = (
        f"Points off the paper's axes: {sum(off.values())} of {len(off) * len(results.points)}"
    )
    return sentence + (f" ({listed(whose)})." if whose else ".")


def agreement(experiment: Experiment, results: Table) -> str:
    """Say with how many of the authors' numbers ours agree, which means that Welch's 95 % interval
    for the difference holds 0.

    A few trials would agree with anything, so ours must be at least as many as theirs.
    """
    known, index = experiment.published, {float(x): n for n, x in enumerate(results.points)}
    means, errors, trials = np.array([one[2:] for one in known]).T
    if results.trials < trials.max():
        return f"Cannot tell. It takes at least the {trials.max():.0f} trials that they ran."
    ours = np.column_stack([results.values(one.column)[:, index[one.x]] for one in known])
    gap = difference_of(mean_of(ours), Mean(means, errors, trials - 1))
    agreeing = int((abs(gap.value) <= gap.margin(LEVEL)).sum())
    return (
        f"It matches {agreeing} of the {len(known)} numbers that are known from one of their own "
        "runs, within sampling error."
    )
