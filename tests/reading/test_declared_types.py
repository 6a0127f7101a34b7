"""What a file or a data frame declares of its columns is kept."""

from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import rdata
import xarray as xr
from helpers import SAMPLES

from jhgsr_cli import FitWarning, InputError, fit

RNG = np.random.default_rng(0)
BATCH = RNG.integers(1, 7, 300)
# Two of the independent nodes follow the batch, and not along a straight line.
NODES = pd.DataFrame(RNG.standard_normal((300, 4)), columns=list("abcd"))
NODES[["a", "b"]] += 3 * (BATCH[:, None] % 2)
FACTOR = NODES.assign(batch=pd.Categorical(BATCH))
TEXT_FACTOR = NODES.assign(batch=pd.Categorical(BATCH.astype(str).tolist()))
CODES = NODES.assign(batch=[f"{n:02}" for n in BATCH])
ARROW = pa.table(NODES).append_column("batch", pa.array(BATCH).dictionary_encode())
WITHIN_BATCHES = np.abs((NODES - NODES.groupby(BATCH).transform("mean")).corr() - np.eye(4))
FILES = {
    "pandas": FACTOR.to_parquet,
    "arrow": partial(pq.write_table, ARROW),
    "polars": pl.from_pandas(TEXT_FACTOR).write_parquet,
    "R": lambda path: rdata.write_rds(path, TEXT_FACTOR),
}
AS_COVARIATES = FILES | {
    "text": CODES.to_parquet,
    "SPSS": partial(
        pyreadstat.write_sav, NODES.assign(batch=1.0 * BATCH), variable_measure={"batch": "nominal"}
    ),
    "Stata": partial(
        pyreadstat.write_dta,
        NODES.assign(batch=BATCH),
        variable_value_labels={"batch": {n: str(2000 + n) for n in range(1, 7)}},
    ),
}


def correlations(given, **arguments):
    return fit(given, method="correlation", **arguments)


@pytest.fixture
def read_r(read):
    return lambda name, **options: read((SAMPLES / "r" / name).read_bytes(), name, **options)


def by_category(graph):
    return {name: list(terms) for name, terms in graph.moments.metadata.covariates.items()}


@pytest.mark.parametrize("kind", AS_COVARIATES)
def test_numbered_categories_are_adjusted_as_categories(read, kind):
    (graph,) = read(AS_COVARIATES[kind], adjust=("batch",))
    assert by_category(graph) == {"batch": ["categories"]}


@pytest.mark.parametrize("kind", FILES)
def test_they_are_no_node_unless_chosen(read, kind):
    assert read(FILES[kind])[0].set_aside == {"batch": "categories"}
    assert read(FILES[kind], columns=("a,batch",))[0].moments.nodes == ("a", "batch")


@pytest.mark.parametrize("ordered", [False, True])
def test_so_they_are_in_a_file_of_covariates(read, ordered):
    pd.DataFrame({"batch": pd.Categorical(BATCH, ordered=ordered)}).to_parquet("c.parquet")
    (graph,) = read(NODES.to_csv(index=False), adjust=("c.parquet",))
    assert by_category(graph) == {"batch": ["categories"]}


@pytest.mark.parametrize("table", [FACTOR, CODES, ARROW, pl.from_pandas(TEXT_FACTOR)], ids=type)
def test_and_from_python(table):
    np.testing.assert_allclose(correlations(table, adjust="batch").graphs[0], WITHIN_BATCHES)


def test_a_category_that_python_makes_a_node_is_named():
    with pytest.warns(FitWarning, match="the categories of 'batch' were taken as a node's"):
        correlations(FACTOR)


def test_numbers_in_text_that_do_not_repeat_stay_numbers(read):
    (graph,) = read(NODES.assign(age=np.arange(300).astype(str)).to_parquet, adjust=("age",))
    assert by_category(graph) == {"age": ["values"]}


def test_numbered_answers_on_one_scale_stay_nodes(read):
    answers = pd.DataFrame(RNG.integers(1, 6, (300, 4)), columns=list("abcd")).clip([1, 1, 1, 2])
    table = answers.assign(sex=BATCH % 2 + 1, batch=BATCH).astype(str).astype("category")
    for write in (table.to_parquet, lambda path: rdata.write_rds(path, table)):
        (graph,) = read(write)
        assert graph.moments.nodes == tuple("abcd")
        np.testing.assert_allclose(graph.moments.covariance, answers.cov(ddof=0))


def test_a_level_named_like_a_missing_value_is_a_level(read):
    table = NODES.assign(region=pd.Categorical(np.where(BATCH > 3, "NA", "EU").tolist()))
    assert read(table.to_parquet, adjust=("region",))[0].moments.samples == 300


def test_batches_in_r_make_no_edge(jhgsr):
    said = jhgsr("fit", SAMPLES / "r/numbered_batches.rds", "--adjust", "batch").stdout
    assert "its 6 categories" in said and "(confidence 0.9 or more): 0\n" in said


def test_a_repeated_name_is_refused(read, read_r):
    with pytest.raises(InputError, match="duplicate node name 'V1'"):
        read_r("twice_named.rds")
    with pytest.raises(InputError, match="duplicate node name 'a'"):
        read(partial(pq.write_table, pa.table(NODES).rename_columns(list("abad"))))
    with pytest.raises(InputError, match="2 covariates are named 'x'"):
        read(NODES.set_axis(list("abxx"), axis=1).to_csv(index=False), adjust=("x",))


def test_every_table_in_a_list_can_be_chosen(read_r):
    graphs = read_r("partly_named_list.rds", parts=("a", "2", "3"))
    assert len({graph.moments.covariance.tobytes() for graph in graphs}) == 3
    first, second = read_r("kinds.RData", parts=("twins$1", "twins$2"))
    np.testing.assert_array_equal(first.moments.rows, second.moments.rows[::-1])


def test_columns_of_many_kinds(read_r):
    assert read_r("scaled_column.rds")[0].moments.covariance[0, 0] == pytest.approx(119 / 120)
    (graph,) = read_r("kinds.RData", parts=("kinds",))
    assert graph.moments.nodes == ("a", "b", "c", "pair.x", "pair.y", "inner", "level")
    assert set(graph.set_aside) == {"notes", "when"}
    assert graph.moments.rows[0].tolist() == [2, 4, 1, 3, 9, 2, 3]  # the last row is the earliest


def test_whole_numbers_of_64_bits(read_r):
    (graph,) = read_r("integer64.rds")
    big = graph.moments.rows[:, 4]
    assert len(graph.moments.nodes) == 5 and big.std() > 1 and not (big % 1).any()


def test_groups_have_their_labels_and_na_is_no_group(read_r):
    assert [graph.name for graph in read_r("labelled_group.rds", group_by="g")] == ["day", "night"]
    with pytest.raises(InputError, match="row 1, column 'g': the row has no group"):
        read_r("na_level.rds", group_by="g")
    graphs = read_r("na_level.rds", group_by="g", missing="drop")
    assert {graph.name: graph.moments.samples for graph in graphs} == {"lo": 60, "hi": 59}


@pytest.mark.parametrize("convert", [lambda table: table, pl.from_arrow], ids=["pyarrow", "polars"])
def test_the_index_of_a_filtered_frame_is_no_node(convert):
    assert correlations(convert(pa.table(NODES[BATCH > 2]))).nodes == tuple("abcd")


def test_a_named_index_stays_the_index_in_pyarrow():
    table = pa.table(FACTOR.set_index("batch"))
    assert correlations(table, adjust="batch").nodes == tuple("abcd")
    assert correlations(pa.table(NODES.rename_axis("depth")[BATCH > 2])).nodes == tuple("abcd")


@pytest.mark.parametrize("pack", [pl.struct, pl.concat_list, pl.concat_arr])
def test_a_nested_column_is_named(pack):
    with pytest.raises(InputError, match="the column 'both' holds several values"):
        correlations(pl.from_pandas(NODES).with_columns(both=pack(["a", "b"])))


def test_other_kinds_of_column_are_read_or_named():
    table = pl.from_pandas(NODES)
    assert len(correlations(table.with_columns(n=pl.Series(BATCH, dtype=pl.Int128))).nodes) == 5
    with pytest.raises(InputError, match=r"row 1, column 'n': .* is not a number$"):
        correlations(table.with_columns(n=pl.lit(b"x")))


def test_the_labels_of_an_xarrays_graphs():
    stack = xr.DataArray(NODES.to_numpy().reshape(3, 100, 4), dims=("g", "sample", "node"))
    dated = stack.assign_coords(g=pd.date_range("2020", periods=3))
    assert correlations(dated).names == ("2020-01-01", "2020-01-02", "2020-01-03")
    with pytest.raises(InputError, match="2 graphs are named 'x'"):
        correlations(stack.assign_coords(g=list("xyx")))


@pytest.mark.parametrize(
    "given",
    [
        xr.Dataset.from_dataframe(NODES.rename_axis("sample")),
        xr.DataArray(NODES, dims=("sample", "node")),
        xr.DataArray(NODES.to_numpy(), dims=("sample", "node")),
        xr.DataArray(NODES, dims=("sample", "node")).to_dataset(name="signals"),
    ],
    ids=["Dataset", "DataArray", "unlabelled", "Dataset of a matrix"],
)
def test_an_xarrays_coordinates_describe_its_rows(given):
    given = given.assign_coords(site=("sample", [f"s{n}" for n in BATCH]), height=2.0)
    np.testing.assert_allclose(correlations(given, adjust="site").graphs[0], WITHIN_BATCHES)
    grouped = correlations(given, group_by="site")
    expected = np.abs(NODES[BATCH == 3].corr() - np.eye(4))
    np.testing.assert_allclose(grouped.graphs[grouped.names.index("s3")], expected, atol=1e-12)


def test_an_unlabelled_xarray_is_still_matched_by_position():
    plain = xr.DataArray(NODES.to_numpy())
    assert correlations([NODES.to_numpy(), plain]).nodes == tuple("1234")
    assert len(correlations(plain, adjust=xr.DataArray(1.0 * BATCH[:, None])).nodes) == 4


def test_an_xarrays_covariance_is_reordered_whatever_its_coordinates():
    matrix = xr.DataArray(NODES.cov(), dims=("i", "j")).assign_coords(x=("i", [1, 2, 3, 4]))
    found = fit(covariances=matrix[::-1], method="correlation").graphs[0]
    np.testing.assert_allclose(found, np.abs(NODES.corr() - np.eye(4)), atol=1e-12)
