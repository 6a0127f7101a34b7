"""Subjects and covariates, against least squares and known graphs."""

import numpy as np
import pandas as pd
import pytest

from jhgsr_cli import InputError, fit
from jhgsr_cli.observations.adjustment import Adjustment
from jhgsr_cli.observations.covariates import regressors
from measurements.scorecard import studies

pytestmark = pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")
OPTIONS = ("--subject", "person", "--adjust", "batch", "--adjust", "age")


@pytest.fixture
def table():
    return studies.designed(np.random.default_rng(0)).tables[0]


def least_squares(table):
    design = pd.get_dummies(table[["person", "batch", "age"]], columns=["person", "batch"])
    design, items = design.to_numpy(float), table.filter(like="q").to_numpy()
    return items - design @ np.linalg.lstsq(design, items)[0], np.linalg.matrix_rank(design)


def cells(values):
    return np.array(list(map(str, values)), dtype=object)


def sure_pairs():
    sure = pd.read_csv("graphs/confidence.csv").query("confidence >= 0.9")
    return set(zip(sure["source"], sure["target"], strict=True))


CHAIN = {(f"q{n}", f"q{n + 1}") for n in range(11)}


def test_the_adjustment_is_least_squares(table):
    covariates = [regressors(cells(table[name])) for name in ("batch", "age")]
    adjustment, (expected, rank) = (
        Adjustment(table["person"].to_numpy(), covariates),
        least_squares(table),
    )
    np.testing.assert_allclose(adjustment(table.filter(like="q").to_numpy()), expected, atol=1e-9)
    assert adjustment.degrees_of_freedom == rank - 1


def test_a_named_method_gets_the_adjusted_covariance(table):
    residuals, rank = least_squares(table)
    covariance = residuals.T @ residuals / (len(table) - rank + 1)
    found = fit(table, subject="person", adjust=["batch", "age"], method="fgl")
    np.testing.assert_allclose(
        found.graphs, fit(covariances=covariance, method="fgl").graphs, atol=1e-6
    )


def test_the_chain_and_no_other_sure_edge(table):
    result = fit(table, subject="person", adjust=["batch", "age"])
    assert result.nodes == tuple(table.filter(like="q")) and result.weights["samples"] == [658]
    np.testing.assert_array_equal(result.confidence[0] >= 0.9, studies.CHAIN > 0)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["plain", "decimal commas", "gaps", "long"])
def test_the_command_does_the_same(jhgsr, table, form):
    more = ()
    if form == "gaps":
        table = table.mask(np.random.default_rng(0).random(table.shape) < 0.03)
        more = ("--missing", "estimate")
    elif form == "long":
        table = table.assign(wave=table.index // 60).melt(["person", "wave", "batch", "age"])
        more = ("--long", "wave,variable,value")
    style = {"sep": ";", "decimal": ","} if form == "decimal commas" else {}
    table.to_csv("x.csv", index=False, **style)
    output = jhgsr("fit", "x.csv", *OPTIONS, *more).stdout
    assert "each of 60 subjects (person)" in output
    assert "batch (its 3 categories)" in output and "age (its values)" in output
    assert sure_pairs() == CHAIN


def test_groups_from_python(table):
    table["arm"] = np.where(table["person"] % 2, "b", "a")
    result = fit(table, group_by="arm", subject="person", adjust=["batch", "age"])
    assert result.names == ("a", "b") and len(result.nodes) == 12
    assert result.differences(0.9, kind="weight").empty


def test_a_slip_in_a_category_is_named(table):
    table.loc[5, "batch"] = "b"
    result = fit(table, subject="person", adjust="batch", method="fgl")
    assert "only one row has 'b'" in result.warnings[0]


def test_a_pandas_category_is_no_number():
    rng = np.random.default_rng(0)
    site = rng.integers(3, size=600)
    table = pd.DataFrame(rng.standard_normal((600, 3)) + 3.0 * (site == 1)[:, None])
    assert fit(table.assign(site=site), adjust="site").confidence.max() > 0.8
    assert fit(table.assign(site=pd.Categorical(site)), adjust="site").confidence.max() < 0.5


@pytest.mark.slow
@pytest.mark.parametrize(
    "spelling", ["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %H:%M", "%Y%m%d%H"]
)
def test_dates_are_a_trend_and_cycles(jhgsr, spelling):
    times = pd.date_range("2024-01-01", periods=1500, freq="7h")
    days = np.arange(1500) * 7 / 24
    common = days / 100 + sum(np.sin(2 * np.pi * days / period) for period in (1, 7, 365.25))
    table = pd.DataFrame(studies.chain(np.random.default_rng(0), 1500) + 2 * common[:, None])
    table.add_prefix("q").assign(when=times.strftime(spelling)).to_csv("x.csv", index=False)
    output = jhgsr("fit", "x.csv", "--adjust", "when").stdout
    assert sure_pairs() == CHAIN and "series" not in output and "none was found" in output


@pytest.mark.slow
def test_an_identifier_that_repeats_is_the_subject(jhgsr, table):
    means = np.random.default_rng(0).normal(0, 2, (60, 12))[table["person"]]
    items = pd.DataFrame(studies.chain(np.random.default_rng(1), len(table)) + means)
    items.add_prefix("q").assign(patient_id=table["person"]).to_csv("x.csv", index=False)
    assert "took patient_id for the subject" in jhgsr("fit", "x.csv").stdout
    assert sure_pairs() == CHAIN
    assert "subject" not in jhgsr("fit", "x.csv", "--ignore", "patient_id").stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"subject": "nobody"}, "nobody"),
        ({"adjust": "nothing"}, "nothing"),
        ({"adjust": "study"}, "'study' is constant"),
        ({"subject": "study"}, "'study' is constant"),
        ({"subject": "code"}, "'code' is different in every row"),
        ({"adjust": "code"}, "'code' is different in every row"),
        ({"group_by": "arm", "adjust": "site"}, "'site' is confounded with the groups"),
        ({"group_by": "arm", "adjust": "arm"}, "confounded"),
        ({"subject": "site", "adjust": "site"}, "both name 'site'"),
        ({"adjust": "holey"}, "column 'holey'"),
        ({"adjust": "twice"}, "nothing is left of the node 'q0'"),
    ],
    ids=str,
)
def test_a_column_that_cannot_be_used(jhgsr, table, arguments, words):
    arm = np.where(table["person"] % 2, "b", "a")
    columns = {
        "study": "one",
        "code": [f"r{n}" for n in range(len(table))],
        "arm": arm,
        "site": np.char.upper(arm),
        "holey": table["batch"].where(table.index != 300),
        "twice": 2 * table["q0"],
    }
    table = table.filter(like="q").assign(
        **{n: columns[n] for n in arguments.values() if n in columns}
    )
    with pytest.raises(InputError, match=words):
        fit(table, **arguments)
    table.to_csv("x.csv", index=False)
    flags = [x for key, name in arguments.items() for x in (f"--{key.replace('_', '-')}", name)]
    assert words in jhgsr("fit", "x.csv", *flags, code=2).stderr


def test_a_design_needs_named_columns_and_rows(refuses):
    rows = np.random.default_rng(0).standard_normal((30, 3))
    np.save("x.npy", rows)
    assert "column '1' is different in every row" in refuses("fit", "x.npy", "--subject", "1")
    assert "--covariance" in refuses("fit", "x.npy", "--adjust", "1", "--covariance")
    with pytest.raises(InputError, match="DataFrame"):
        fit(rows, adjust=["0"])
    with pytest.raises(InputError, match="need signals"):
        fit(covariances=np.eye(3), subject="a")
