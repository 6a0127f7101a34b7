"""Rows that are not independent: subjects and runs that nobody named, and repeated rows."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from jhgsr_cli import fit
from jhgsr_cli.observations.repeats import originals
from measurements.scorecard import studies

pytestmark = pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")
ITEMS = [f"q{n}" for n in range(8)]


def people(count=30, rows=20, seed=0):
    """Independent items, in people with their own means."""
    rng, who = np.random.default_rng(seed), np.arange(count).repeat(rows)
    values = rng.normal(0, 1, (count, 8))[who] + rng.standard_normal((len(who), 8))
    return pd.DataFrame(values.round(2), columns=ITEMS).assign(who=who + 101)


def design_of(read, table, **options):
    (graph,) = read(table.to_csv(index=False), **options)
    return graph.moments.metadata.design, graph.moments


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("text", [False, True])
@pytest.mark.parametrize("options", [{}, {"columns": tuple(ITEMS)}])
@pytest.mark.parametrize("size", [(30, 20), (200, 3)])
def test_a_subject_is_told_by_what_it_does(read, size, options, text, shuffled):
    table = people(*size).sample(frac=1, random_state=0) if shuffled else people(*size)
    table["who"] = table["who"].map("P{}".format) if text else table["who"]
    design, data = design_of(read, table, **options)
    assert design.subject == "who" and list(data.nodes) == ITEMS
    assert np.bincount(data.metadata.subjects).tolist() == [size[1]] * size[0]


@pytest.mark.parametrize(("name", "count"), [("take", 4), ("run", 2)])
def test_a_few_runs_are_found(read, name, count):
    assert design_of(read, people(count, 100).rename(columns={"who": name}))[0].subject == name


def test_runs_within_subjects_have_their_own_means(read):
    table = people(24, 30).eval("subject = (who - 101) // 3").eval("run = (who - 101) % 3")
    design, data = design_of(read, table.drop(columns="who"))
    assert (design.subject, design.run) == ("subject", "run")
    assert data.metadata.adjustment.degrees_of_freedom == 23 and data.metadata.follows.sum() == 696


def test_a_column_that_parts_equal_dates_is_the_subject(read):
    table = people(1, 300).assign(who=["x", "y", "z"] * 100)
    table["date"] = pd.date_range("2020", periods=100).repeat(3)
    design, data = design_of(read, table)
    assert design.subject == "who" and data.metadata.follows.sum() == 297


def measurements(rng):
    """Whole numbers that repeat and explain the others, and are signals all the same."""
    noise = pd.DataFrame(rng.standard_normal((900, 8)), columns=ITEMS)
    dose, slow = rng.integers(20, size=900), lfilter([1], [1, -0.97], noise, axis=0)
    yield noise.add(np.sin(dose / 3), axis=0).assign(x=dose)
    yield noise.add(dose % 5, axis=0).assign(x=dose % 5).sort_values("x")
    yield (noise * 0 + slow).assign(x=(rng.random(900) < 0.05).cumsum())
    yield (noise * 0 + slow).assign(x=slow.sum(axis=1).round())
    yield noise.add(noise["q0"], axis=0).assign(x=noise["q0"]).mul(10).round()


@pytest.mark.parametrize("seed", range(5))
def test_a_measurement_is_no_subject(read, seed):
    for table in measurements(np.random.default_rng(seed)):
        design, data = design_of(read, table)
        assert design.subject is None and data.nodes[:8] == tuple(table.columns[:8])


def test_a_subject_is_only_proposed_where_the_user_chose(read):
    assert 'use subject="who"' in fit(people(), method="correlation").warnings[0]
    for options in ({"as_is": True}, {"columns": (*ITEMS, "who")}):
        design, data = design_of(read, people(), **options)
        assert design.subject is None and "use --subject who" in data.warnings[0]


def test_a_few_interleaved_categories_may_be_a_covariate(read):
    table = people(3, 200).astype({"who": str}).sample(frac=1, random_state=0)
    design, data = design_of(read, table.assign(who="site " + table["who"]))
    assert design.subject is None and "and else --adjust who" in data.warnings[0]


def test_people_in_two_groups_are_proposed_as_pairs(read):
    table = people(200, 2).rename(columns={"who": "id"}).assign(wave=["pre", "post"] * 200)
    before, _ = read(table.to_csv(index=False), group_by="wave")
    assert "--subject id compares them as pairs" in before.moments.warnings[0]


def differences(instance):
    found = fit(**instance.arguments).differences(0.9, kind="weight")
    return found[["source", "target"]].to_numpy().tolist()


@pytest.mark.slow
def test_people_with_their_own_slopes_make_no_difference():
    draws = [studies.of_people(np.random.default_rng(n), 5, 200, 0.2) for n in range(5)]
    assert not any(map(differences, draws))
    changed = studies.of_people(np.random.default_rng(0), 20, 50, 0.1, second=0.0)
    assert differences(changed) == [["0", "1"]]


def test_the_same_people_are_compared_as_pairs():
    instance = studies.in_pairs(np.random.default_rng(0), to=0.2)
    assert differences(instance) == [["0", "1"]]
    strangers = [table.drop(columns="person") for table in instance.tables]
    assert fit(strangers).differences(0.9, kind="weight").empty


def answers(rng, rows, items):
    common = rng.standard_normal((rows, 1))
    return np.clip((common + rng.standard_normal((rows, items))).round(), -2, 2)


@pytest.mark.parametrize("times", [4, "unevenly"])
def test_repeated_rows_count_once(times):
    rng = np.random.default_rng(0)
    rows = answers(rng, 120, 10)
    copied = rows.repeat(rng.integers(1, 8, 120) if times == "unevenly" else times, axis=0)
    result = fit(rng.permutation(copied), lags=0)
    assert f"{len(copied) - 120} of {len(copied)} rows repeat" in result.warnings[0]
    np.testing.assert_allclose(result.confidence, fit(rows, lags=0).confidence, atol=0.02)


@pytest.mark.parametrize("items", [2, 3, 5, 8, 12])
@pytest.mark.parametrize("rows", [60, 500, 20_000])
def test_answers_that_agree_by_chance_are_no_repeats(rows, items):
    for seed in range(3):
        table = answers(np.random.default_rng(seed), rows, items)
        assert originals(table) is None and originals(1.0 * (table > 0)) is None
