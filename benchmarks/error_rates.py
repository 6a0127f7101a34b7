"""How often the sequential test errs, on trials resampled from the committed tables.

A comparison's per-trial differences are shifted, so that the truth is known, and then drawn with
replacement. At mean 0, any verdict of an effect is an error. At a mean of the margin, on either
side, the verdict of a tie is one. Single points are included, since they have the heaviest tails.
"""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.common import Row
from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.judging.bounded_mean import bounded
from jhgsr_cli.bench.judging.comparisons import Comparisons
from jhgsr_cli.bench.judging.sequential import LATER_LOOKS, Evidence, unsettled
from jhgsr_cli.bench.judging.verdicts import CONTRADICTED, REPRODUCED, TIE, judge
from jhgsr_cli.bench.protocol.claims import MARGIN
from jhgsr_cli.bench.runs.results import read_folder
from jhgsr_cli.commands.options import MOST_TRIALS
from jhgsr_cli.support.arrays import Floats

_FULL_RUN = Path(__file__).parents[1] / "docs" / "results"
# Each comparison is screened in a few runs, and the worst are measured again in many fresh ones.
_SCREENING_RUNS, _WORST, _RUNS = 30, 3, 500


def settled(
    draw: Callable[[int], Floats], margin: float, comparisons: int = 1, trials: int = 100
) -> tuple[str, int]:
    """The verdict and the trials of one run of `--until-settled`; `draw` gives so many trials."""
    values = [draw(trials) for _ in range(comparisons)]
    evidence = [Evidence.of(column, 0, comparisons) for column in values]
    while more := [
        i
        for i in unsettled(evidence, margin)
        if evidence[i].look < LATER_LOOKS and evidence[i].trials < MOST_TRIALS
    ]:
        for i in more:
            values[i] = np.append(values[i], draw(len(values[i])))
            evidence[i] = Evidence.of(values[i], evidence[i].look + 1, comparisons)
    return judge(evidence, margin)[0], max(map(len, values))


def error_rate(
    rng: np.random.Generator, differences: Floats, margin: float, truth: float, runs: int
) -> float:
    """Of a true tie called an effect if `truth` is 0, and else of a true effect called a tie."""
    population = bounded(differences)
    while abs(excess := population.mean() - truth) > 1e-9:  # a shift may cross the bound again
        population = bounded(population - excess)
    wrong = (TIE,) if truth else (REPRODUCED, CONTRADICTED)

    def draw(trials: int) -> Floats:
        return rng.choice(population, trials)

    return (
        sum(settled(draw, margin, trials=len(population))[0] in wrong for _ in range(runs)) / runs
    )


def _mean_and_worst(rng: np.random.Generator, cases: list[tuple[Floats, float, float]]) -> str:
    rates = [error_rate(rng, *case, _SCREENING_RUNS) for case in cases]
    likeliest = [cases[int(i)] for i in np.argsort(rates)[-_WORST:]]
    worst = max(error_rate(rng, *case, _RUNS) for case in likeliest)
    return f"{100 * np.mean(rates):.1f} % ({100 * worst:.1f} %)"


def on_every_figure() -> Iterator[Row]:
    """The mean over a figure's comparisons, with the worst in brackets."""
    tables, rng = read_folder(_FULL_RUN, print), np.random.default_rng(0)
    protocols = [(experiment, "") for experiment in catalogue.papers()]
    for experiment, variant in [
        *protocols,
        (catalogue.experiment("hidden-weight"), "signed-weights"),
    ]:
        claims = [Comparisons(experiment, claim, variant, tables) for claim in experiment.claims]
        readings = [*claims, *(claim.stricter for claim in claims if claim.stricter)]
        columns = [(column, one.margin) for one in readings for column in one.table_effects.T]
        ties = [(column, margin, 0.0) for column, margin in columns]
        effects = [
            (c, margin, side * MARGIN) for c, margin in columns if margin for side in (-1, 1)
        ]
        yield {
            "figure": f"{experiment.figure} {variant}".strip(),
            "comparisons": str(len(columns)),
            "a tie is called an effect": _mean_and_worst(rng, ties),
            "an effect is called a tie": _mean_and_worst(rng, effects),
        }
