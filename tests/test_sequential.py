"""The group-sequential test, by simulation and on cases worked by hand."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from jhgsr_cli.judging.sequential import LATER_LOOKS, Evidence, interval_of, level_at, unsettled
from jhgsr_cli.judging.verdicts import judge
from jhgsr_cli.protocol.claims import MARGIN
from jhgsr_cli.runs.results import read_results

NOISE = np.random.default_rng(0).standard_normal((50, 3)) * 0.1
NOISE -= NOISE.mean(axis=0)
FIG_1A = read_results(Path(__file__).parents[1] / "docs/results/thm2_scaled.run.json", print)
ERRORS = FIG_1A.values("L1Stil") - FIG_1A.values("L1Shat")
TERMS = FIG_1A.values("delta") - FIG_1A.values("alpha")


def verdict(evidence):
    return judge(evidence, MARGIN, lambda indices: f"at {list(indices)}")[:2]


def settled(draw, comparisons=1, trials=100):
    """The verdict and the trials of one run, in which only open comparisons get more."""
    values = [draw(trials) for _ in range(comparisons)]
    evidence = [Evidence.of(column, 0, comparisons) for column in values]
    while more := [i for i in unsettled(evidence, MARGIN) if evidence[i].look < LATER_LOOKS - 1]:
        for i in more:
            values[i] = np.append(values[i], draw(len(values[i])))
            evidence[i] = Evidence.of(values[i], evidence[i].look + 1, comparisons)
    return verdict(evidence)[0], max(map(len, values))


@pytest.mark.parametrize(
    ("effects", "expected"),
    [
        (NOISE + 0.2, ("reproduced", "shown in 3 of 3")),
        (NOISE + np.array([0.2, 0.2, -0.2]), ("contradicted", "reversed in 1 of 3, at [2]")),
        (NOISE * 1e-3 + 0.004, ("tie", "within 0.02 in 3 of 3")),
        (NOISE * 0.1 + [0.2, 0.2, 0], ("holds in part", "shown in 2 of 3; a tie at [2]")),
        (NOISE[:4] - 5, ("inconclusive", "fewer than 5 trials")),
    ],
)
def test_judging(effects, expected):
    assert verdict([Evidence.of(column, 0, 3) for column in effects.T]) == expected


def test_a_sure_sign_within_the_margin_waits_for_a_tie_but_not_for_ever():
    early, late = (Evidence(3, n, 0.015, (0.005, 0.025), (0.005, 0.025)) for n in (400, 800))
    assert (verdict([early])[0], verdict([late])[0]) == ("inconclusive", "reproduced")


def test_the_looks_share_five_per_cent_and_many_light_tailed_trials_give_the_t_interval():
    assert sum(map(level_at, range(LATER_LOOKS + 1))) == pytest.approx(0.05)
    values = np.random.default_rng(0).normal(0, 0.1, 20_000)
    theirs = stats.ttest_1samp(values, 0).confidence_interval()
    assert interval_of(values, 0.05) == pytest.approx(theirs, abs=0.02 * np.ptp(theirs))


def either_way(values):
    """Fig. 1a's own differences, had the two methods been alike."""
    return lambda rng, n: rng.choice(values, n) * rng.choice([-1, 1], n)


TIES = {
    "normal": lambda rng, n: rng.normal(0, 0.2, n),
    "Student's t, no variance": lambda rng, n: 0.2 * rng.standard_t(2, n),
    "log-normal": lambda rng, n: 0.2 * (rng.lognormal(0, 1, n) - np.exp(0.5)),
    "errors at 0.7, either way": either_way(ERRORS[:, 7]),
    "terms at 0.1, either way": either_way(TERMS[:, 1]),
    "errors at 0.2, centred": lambda rng, n: rng.choice(ERRORS[:, 2] - ERRORS[:, 2].mean(), n),
    "errors at 1, centred": lambda rng, n: rng.choice(ERRORS[:, 10] - ERRORS[:, 10].mean(), n),
}


@pytest.mark.parametrize(("name", "comparisons"), [*((name, 1) for name in TIES), ("normal", 10)])
def test_a_true_tie_is_rarely_called_an_effect(name, comparisons):
    rng, runs = np.random.default_rng(1), 300 // comparisons**0.5
    found = Counter(settled(lambda n: TIES[name](rng, n), comparisons)[0] for _ in range(int(runs)))
    assert found["tie"] + found["inconclusive"] >= 0.95 * runs
    assert name != "normal" or found["tie"] >= 0.9 * runs


def test_an_effect_is_found_in_about_the_trials_that_are_proposed():
    rng = np.random.default_rng(2)
    found, trials = zip(
        *(settled(lambda n: rng.normal(0.03, 0.2, n)) for _ in range(100)), strict=True
    )
    assert found.count("reproduced") >= 95
    proposed = Evidence.of(np.tile(2 * NOISE[:, 0], 2) + 0.03, 0, 1).trials_needed(MARGIN)
    assert proposed / 2 < np.median(trials) < 2 * proposed
