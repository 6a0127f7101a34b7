"""Covariates from patterns and from second tables, and advice on empty cells that works."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from jhgsr_cli import InputError, fit
from jhgsr_cli.observations.design import with_design

pytestmark = pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")
RNG = np.random.default_rng(0)
MOTION = pd.DataFrame(RNG.standard_normal((200, 3)), columns=["trans_x", "trans_y", "rot_x"])
REGIONS = pd.DataFrame(RNG.standard_normal((200, 4)) + MOTION.to_numpy() @ RNG.random((3, 4)))
REGIONS = REGIONS.add_prefix("roi")
CHOICES = {(): list(MOTION), ("trans_*",): ["trans_x", "trans_y"], ("*_y,rot_x",): list(MOTION)[1:]}


def partial_out(names):
    design = np.column_stack([np.ones(200), MOTION[names]])
    left = REGIONS - design @ np.linalg.lstsq(design, REGIONS)[0]
    return np.corrcoef(left.T)


def correlations(graphs):
    (data,) = with_design([graph.moments for graph in graphs])
    return data.standardised().covariance


@pytest.mark.parametrize("names", CHOICES)
def test_a_file_of_confounds_is_least_squares(read, names):
    MOTION.to_csv("confounds.tsv", sep="\t")
    graphs = read(REGIONS.to_csv(index=False), adjust=("confounds.tsv", *names))
    np.testing.assert_allclose(correlations(graphs), partial_out(CHOICES[names]), atol=1e-9)


def test_a_row_of_confounds_that_is_too_wide_is_refused(read):
    rows = [",site", *(f"{n},{site}" for n, site in enumerate(["north", "south"] * 100))]
    rows[150] += ",east"
    Path("confounds.csv").write_text("\n".join(rows))
    with pytest.raises(InputError, match="row 151: 3 cells, in a table of 2"):
        read(REGIONS.to_csv(index=False), adjust=("confounds.csv",))


def test_a_pattern_names_columns_of_the_table_itself(read):
    MOTION.to_csv("trans_x")  # a file that has a column's name is not meant
    content = REGIONS.join(MOTION).to_csv(index=False)
    graphs = read(content, adjust=("TRANS*", "trans_x"), ignore=("rot_x",))
    np.testing.assert_allclose(correlations(graphs), partial_out(CHOICES["trans_*",]), atol=1e-9)


@pytest.mark.parametrize(
    ("signals", "adjust"),
    [
        (REGIONS, MOTION),
        (REGIONS.to_numpy(), MOTION.to_numpy()),
        (REGIONS, [MOTION.assign(other=REGIONS["roi0"]), "*_?"]),
        (REGIONS.join(MOTION), "*_?"),
        (REGIONS.join(MOTION), MOTION),
    ],
)
def test_covariates_from_python(signals, adjust):
    found = fit(signals, adjust=adjust, method="correlation").graphs
    expected = fit(covariances=partial_out(list(MOTION)), method="correlation").graphs
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_a_derivative_may_lack_its_first_row(read):
    table = MOTION.join(MOTION.diff().add_suffix("_d")).assign(first=np.eye(200)[0], never=0)
    table.to_csv("confounds.tsv", sep="\t", index=False, na_rep="n/a")
    apart = read(REGIONS.to_csv(index=False), adjust=("confounds.tsv",))
    pasted = read(REGIONS.join(table).to_csv(index=False), adjust=(*table,), missing="drop")
    np.testing.assert_allclose(correlations(apart), correlations(pasted), atol=1e-9)


def test_confounds_that_do_not_fit(refuses):
    REGIONS.to_csv("x.csv", index=False)
    MOTION[1:].to_csv("short.csv", index=False)
    assert "199 rows of covariates" in refuses("fit", "x.csv", "--adjust", "short.csv")
    assert "no such file" in refuses("fit", "x.csv", "--adjust", "lost.tsv")
    with pytest.raises(InputError, match="2 tables of covariates for 1 input"):
        fit(REGIONS, adjust=[MOTION, MOTION])


def with_intake():
    intake = pd.DataFrame({"age": RNG.uniform(20, 60, 20), "weight": RNG.uniform(50, 90, 20)})
    return pd.concat([intake.set_axis(range(0, 200, 10)), REGIONS]).sort_index(kind="stable")


@pytest.mark.slow
@pytest.mark.parametrize("first", [(), ("--missing", "drop")])
@pytest.mark.parametrize(
    "table", [with_intake(), REGIONS.mask(np.eye(4, dtype=bool)[np.arange(200) % 4])]
)
def test_advice_on_empty_cells_works_when_followed(jhgsr, refuses, table, first):
    table.to_csv("x.csv", index=False)
    advised = re.findall(r"(?:--ignore \S+ )?--missing \w+", refuses("fit", "x.csv", *first))
    assert advised
    for options in advised:
        output = jhgsr("fit", "x.csv", "--method", "correlation", *shlex.split(options)).stdout
        assert re.search(r"nodes: (roi\d, ){2,3}roi\d\n", output)
