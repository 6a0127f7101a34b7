"""A search of the voting experiment's open choices for a protocol that can show anything.

It never says which method is the best, so the protocol cannot be picked to suit a claim.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from jhgsr_cli.bench.experiments import votes
from jhgsr_cli.bench.figures.jobs import figure_job, series_of
from jhgsr_cli.bench.runs.backends import backend
from measurements.common import Row

_TRIALS = range(1, 4)
_GRID = {
    "matrix": votes.MATRICES,
    "rounds": (1, 10),
    "degree": ("all", "first-column"),
    "split": (2010, 2014),
    "reference.mu": (30, 300, 3000, 30_000),
}
_METHODS = ("GSRH", "JGSR")  # JH-GSR is J-GSR once γ is large, and tuning makes it so here
_FUSIONS = (0.1, 1.0)


def search() -> Iterator[Row]:
    """Try each protocol with two cantons hidden and 80 % of the votes. The methods get the
    reference's μ."""
    extras = votes.both("complete", "density", "isolated")
    plain = figure_job(votes.TWO_HIDDEN, {"percent": "80"})
    with backend(None, None, [plain], print) as workers:
        for values in product(*_GRID.values()):
            choices, means = dict(zip(_GRID, values, strict=True)), []
            mu = float(str(choices["reference.mu"]))
            for beta in _FUSIONS:
                weights = {
                    "sh-gsr.mu": mu,
                    "sh-gsr.gamma": mu / 2,
                    "j-gsr.mu": mu,
                    "j-gsr.beta": beta,
                }
                stems = _METHODS if beta == _FUSIONS[0] else _METHODS[1:]
                settings = {**plain.settings, **choices, **weights}
                columns = series_of([*votes.both(*stems), *extras])
                job = replace(plain, settings=settings, columns=columns, stream="tuning votes")
                cells = [outcome.cells for outcome in workers(job, _TRIALS)]
                mean = {
                    stem: np.mean(
                        [c[column]["80"].value for c in cells for column in votes.both(stem)]
                    )
                    for stem in (*stems, "complete", "density", "isolated")
                }
                means += [mean[stem] for stem in stems]
            yield {key: str(value) for key, value in choices.items()} | {
                "density": f"{mean['density']:.2f}",
                "isolated": f"{mean['isolated']:.2f}",
                "no data": f"{mean['complete']:.2f}",
                "best method": f"{min(means):.2f}",
                "removed": f"{1 - min(means) / mean['complete']:.2f}",
            }
