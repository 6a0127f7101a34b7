"""The time axis: one diary in many orders and spellings, whose leads and gaps are known."""

import numpy as np
import pandas as pd
import pytest

from jhgsr_cli import InputError, fit
from jhgsr_cli.observations.dates import readings
from jhgsr_cli.observations.time_axis import numbers_in

pytestmark = pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")
NODES = ["a", "b", "c", "d"]


def diary(rows=360, seed=0, breaks=()):
    """b follows a with a slope of 0.75, except in the rows `breaks`."""
    x = np.random.default_rng(seed).standard_normal((rows, 4))
    x[1:, 1] += 0.75 * x[:-1, 0] * ~np.isin(np.arange(1, rows), breaks)
    return pd.DataFrame(x.round(3), columns=NODES)


def prompts(people=6, days=30, each=3):
    index = pd.MultiIndex.from_product([range(people), range(1, days + 1), range(1, each + 1)])
    table = diary(len(index), breaks=np.arange(0, len(index), each))
    return table.set_axis(index.set_names(["id", "day", "beep"])).reset_index()


def leads(result):
    rows = result.intervals(0.9).query("lag > 0")
    return rows[["source", "target", "lag"]].to_numpy().tolist()


def check_is_in_order(graph, table, follows=None):
    assert list(graph.moments.nodes) == NODES
    np.testing.assert_array_equal(graph.moments.rows, table[NODES])
    expected = np.arange(len(table)) > 0 if follows is None else follows
    np.testing.assert_array_equal(graph.moments.metadata.follows, expected)


ORDERS = {
    "newest first": lambda table: table[::-1],
    "shuffled": lambda table: table.sample(frac=1, random_state=0),
    "sorted as text": lambda table: table.sort_values("when"),
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(
    ("spelling", "step"),
    [
        ("%Y-%m-%d", "D"),
        ("%d/%m/%Y", "D"),
        ("%m/%d/%Y", "D"),
        ("%d.%m.%Y", "MS"),
        ("%d %b %Y", "W"),
        ("%b %d, %Y", "D"),
        ("%B %Y", "MS"),
        ("%Y%m%d", "D"),
        ("%Y-%m-%dT%H:%M:%SZ", "h"),
    ],
)
def test_dates_sort_the_rows(read, spelling, step, order):
    table = diary().assign(when=pd.date_range("2001", periods=360, freq=step).strftime(spelling))
    check_is_in_order(read(ORDERS[order](table).to_csv(index=False))[0], table)


SPELLINGS = [
    ("%b-%y", "2002", "MS"),
    ("%b-%y", "1955", "MS"),  # across the year at which strptime changes the century
    ("%y-%b", "1995", "MS"),
    ("%m.%Y", "2002", "MS"),
    ("%m/%Y", "2002", "MS"),
    ("%Y%m", "2002", "MS"),
    ("%b-%d", "2022-09-01", "D"),  # across a new year
    ("%d-%b", "2023-09-01", "D"),  # and a leap day
    ("%y-%m-%d", "2023", "D"),
    ("%d-%m-%y", "2023", "D"),
    ("%m/%d/%y", "1999-06-01", "D"),
    ("%d/%m/%y", "2001", "MS"),
    ("%d%m%Y", "2023", "D"),
    ("%m%d%Y", "2023", "D"),
    ("%y%m%d", "2023", "D"),
    ("%d%m%y", "2023", "D"),
    ("%d%b%Y", "2023", "D"),
    ("%Y%m%d%H%M", "2023", "h"),
    ("%A, %d %B %Y", "2023", "D"),
    ("%m/%d/%y %I:%M %p", "2023", "h"),
]


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize(("spelling", "start", "step"), SPELLINGS)
def test_the_reading_that_leaves_the_rows_in_order_wins(read, spelling, start, step, backwards):
    table = diary().assign(date=pd.date_range(start, periods=360, freq=step).strftime(spelling))
    check_is_in_order(read(table[:: -1 if backwards else 1].to_csv(index=False))[0], table)


@pytest.mark.parametrize(("spelling", "step"), [("%m.%Y", "MS"), ("%d%m%Y", "D")])
def test_dates_that_a_program_took_for_numbers(read, spelling, step):
    """They lose their zeros: 01.2010 becomes 1.201, and 01012023 becomes 1012023."""
    dates = pd.date_range("1995", periods=360, freq=step).strftime(spelling)
    table = diary().assign(x=pd.to_numeric(dates))
    check_is_in_order(read(table[::-1].to_csv(index=False))[0], table)
    check_is_in_order(read(table[::-1].to_parquet, "a.parquet")[0], table)


def test_measurements_that_look_like_dates_stay_nodes(read):
    rng = np.random.default_rng(0)
    table = diary().assign(rate=1.2 + rng.integers(99, size=360) / 1e4)
    table["pressure"] = rng.integers(101_201, 101_229, 360)
    assert not read(table.to_csv(index=False))[0].set_aside


@pytest.mark.parametrize("clock", ["", " 09:30"])
def test_dates_in_doubt_sort_nothing_until_their_format_is_given(read, clock):
    """The first week of each month may as well be the first twelve days of seven months."""
    days = pd.MultiIndex.from_product([range(1, 13), range(1, 8)])
    table = diary(84).assign(date=[f"{month:02}/{day:02}/2023{clock}" for month, day in days])
    given = table.sample(frac=1, random_state=0)
    (graph,) = read(given.to_csv(index=False))
    check_is_in_order(graph, given)
    assert "--time-format %d/%m/%Y" in graph.moments.warnings[0]
    with pytest.raises(InputError, match="in several ways; use --time-format"):
        read(given.to_csv(index=False), time=("date",))
    (graph,) = read(given.to_csv(index=False), time_format="%m/%d/%Y")
    check_is_in_order(graph, table, np.arange(84) % 7 > 0)
    with pytest.raises(InputError, match='use time_format="%'):
        fit(given, time="date")
    assert fit(given, time_format="%m/%d/%Y").weights["row_order"] == ["sorted by date"]
    with pytest.raises(InputError, match="no column of times has the format '%Y-%m'"):
        fit(given, time_format="%Y-%m")


def test_a_format_that_only_the_user_knows(read):
    table = diary().assign(x=pd.date_range("2023", periods=360).strftime("day %j of %Y"))
    given = table.sample(frac=1, random_state=0).to_csv(index=False)
    check_is_in_order(read(given, time_format="day %j of %Y")[0], table)


def test_all_groups_share_one_format(read):
    """The first group's own dates could have the month first."""
    early = pd.to_datetime([f"2023-{m}-{d}" for m in range(1, 13) for d in range(1, 11)])
    dates = early.append(pd.date_range("2024", periods=240)).strftime("%d/%m/%Y")
    table = diary().assign(date=dates, g=["x"] * 120 + ["y"] * 240)
    graphs = read(table.sample(frac=1, random_state=0).to_csv(index=False), group_by="g")
    (first,) = (graph for graph in graphs if graph.name == "x")
    check_is_in_order(first, table[:120], np.arange(120) % 10 > 0)


@pytest.mark.parametrize("hours", [(9, 14, 21), (8, 13, 17, 22), (9, 15, 22), (10, 20)], ids=str)
def test_no_lag_crosses_the_night_between_prompts_at_fixed_hours(read, hours):
    table = prompts(people=1, days=60, each=len(hours))
    offsets = 24 * table["day"] + np.array(hours)[table["beep"] - 1]
    sent = pd.Timestamp("2024") + pd.to_timedelta(offsets, "h")
    (graph,) = read(table[NODES].assign(sent=sent).to_csv(index=False))
    check_is_in_order(graph, table, table["beep"] > 1)


def test_an_even_clock_has_no_night(read):
    table = diary().assign(sent=pd.date_range("2024", periods=360, freq="8h"))
    check_is_in_order(read(table.to_csv(index=False))[0], table)


@pytest.mark.parametrize("options", [{"adjust": ("when",)}, {"columns": ("a,b,c,d",)}, {}])
def test_the_date_sorts_whatever_else_it_does(read, options):
    table = diary().assign(when=pd.date_range("2001", periods=360).strftime("%d/%m/%Y"))
    given = table[::-1] if options else table[::-1].melt("when")
    options = options or {"long": "when,variable,value"}
    check_is_in_order(read(given.to_csv(index=False), **options)[0], table)


def test_dates_that_cannot_be_read_are_named(read):
    dates = pd.date_range("2001", periods=360).strftime("%d/%m/%Y").tolist()
    (graph,) = read(diary().assign(when=[*dates[1:], "soon"]).to_csv(index=False))
    assert "'when' looks like dates" in graph.moments.warnings[0]


def test_an_ignored_date_leaves_the_order_alone(read):
    table = diary().assign(when=pd.date_range("2001", periods=360))[::-1]
    check_is_in_order(read(table.to_csv(index=False), ignore=("when",))[0], table)


@pytest.mark.parametrize("names", [("day", "beep"), ("tag", "signal")])
@pytest.mark.parametrize("missed", [0, 0.3])
@pytest.mark.parametrize("named", [False, True])
def test_nothing_follows_a_night_or_a_missed_prompt(read, names, missed, named):
    table = prompts()
    table = table[np.random.default_rng(1).random(len(table)) >= missed]
    follows = (table[["id", "day", "beep"]].diff() == [0, 0, 1]).all(axis=1)
    given = table.rename(columns=dict(zip(("day", "beep"), names, strict=True)))
    given = given.sample(frac=1, random_state=0) if named else given
    (graph,) = read(given.to_csv(index=False), time=names * named)
    check_is_in_order(graph, table, follows)


def test_prompts_at_random_times_follow_within_their_day(read):
    table, rng = prompts(people=1, days=80, each=5), np.random.default_rng(0)
    hours = 24 * table["day"] + 7 + 2.4 * table["beep"] + rng.uniform(0, 1.5, len(table))
    sent = (pd.Timestamp("2024") + pd.to_timedelta(hours, "h")).dt.round("s")
    (graph,) = read(table[NODES].assign(sent=sent).to_csv(index=False))
    check_is_in_order(graph, table, table["beep"] > 1)


def test_a_date_that_prompts_share_marks_the_nights(read):
    table = prompts(people=1, days=80)
    dated = table[NODES].assign(date=pd.Timestamp("2024") + pd.to_timedelta(table["day"], "D"))
    check_is_in_order(read(dated[::-1].to_csv(index=False))[0], table, table["beep"] > 1)


def test_a_clock_that_starts_again_does_not_sort(read):
    table = diary().assign(hour=np.arange(360) % 24)
    check_is_in_order(read(table.to_csv(index=False))[0], table, table["hour"] > 0)


@pytest.mark.parametrize("cycle", ["weekday", "hour", "month"])
def test_a_cycle_beside_a_running_clock_does_not_sort(read, cycle):
    table = diary().assign(**{cycle: np.arange(360) % 7, "t": np.arange(360)})
    check_is_in_order(read(table.to_csv(index=False))[0], table)


def test_times_worked_by_hand():
    def times(*cells):
        return numbers_in(np.array(cells, dtype=object))

    np.testing.assert_array_equal(times("visit-10", "", "visit-9"), [10, np.nan, 9])
    np.testing.assert_array_equal(times("-0,5", "1e2"), [-0.5, 100])
    (reading,) = readings(["2024-03-01 12:00", "2024-02-28"])
    assert reading.days[0] - reading.days[1] == 2.5
    assert times("pre", "post") is None


DATES = pd.date_range("2001", periods=360)
FRAMES = {
    "an index of dates": lambda table: table.set_axis(DATES),
    "an index of periods": lambda table: table.set_axis(DATES.to_period()),
    "an index of durations": lambda table: table.set_axis(DATES - DATES[0]),
    "an index named time": lambda table: table.rename_axis("time"),
    "a column of dates": lambda table: table.assign(date=DATES),
    "a column of text": lambda table: table.assign(date=DATES.strftime("%d/%m/%Y")),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_a_falling_frame_has_its_lead_the_right_way(kind):
    result = fit(FRAMES[kind](diary())[::-1])
    assert leads(result) == [["a", "b", 1]] and "rows: sorted by " in result.summary()


def test_rows_without_a_time_follow_nothing():
    result = fit(diary().assign(date=DATES.where(np.arange(360) % 6 > 0))[::-1])
    assert leads(result) == [["a", "b", 1]] and result.weights["samples"] == [pytest.approx(240)]


def test_a_level_of_the_index_is_the_subject():
    index = pd.MultiIndex.from_product([list("xyz"), DATES[:120]], names=["site", "date"])
    result = fit(diary().set_axis(index).sort_index(level="date"))
    assert leads(result) == [["a", "b", 1]] and "took site for the subject" in result.summary()


def test_a_lead_within_days_has_its_true_size():
    """0.75 / √(1 + 0.75²) is 0.6. Across the nights it would shrink by a third."""
    table = prompts(people=20).sample(frac=1, random_state=0).set_index("id")
    result = fit(table, subject="id", time=["day", "beep"])
    (row,) = result.intervals(0.9).itertuples()
    assert row.low < 0.6 < row.high and "with 580 gaps in time" in result.summary()


def test_a_running_total_does_not_turn_the_lags_off():
    table = diary().assign(total=np.random.default_rng(0).random(360).cumsum())
    assert leads(fit(table)) == [["a", "b", 1]]


def test_rows_that_are_sorted_by_a_node_are_no_series():
    table = diary(breaks=np.arange(360)).eval("b = b + a").sort_values("a")
    result = fit(table)
    assert result.weights["lags"] == 0 and result.confidence[0, 0, 1] > 0.9
    assert "none were fitted, since earlier rows hardly predict later ones" in result.summary()


def test_a_short_graph_takes_no_lags_from_the_others():
    result = fit({"short": diary(18), "x": diary(seed=1), "y": diary(seed=2)})
    assert (result.confidence[:, 0, 1] >= 0.9).tolist() == [False, True, True]
    assert "short: fitted no lags" in result.summary()
    assert result.differences(0.9, kind="weight").empty


def test_a_time_that_cannot_be_used(refuses):
    diary().assign(phase="pre").to_csv("x.csv", index=False)
    assert "'phase' must hold numbers, or dates" in refuses("fit", "x.csv", "--time", "phase")
    assert "--time names 'nothing'" in refuses("fit", "x.csv", "--time", "nothing")
    assert "both name" in refuses("fit", "x.csv", "--time", "phase", "--subject", "phase")
    with pytest.raises(InputError, match="needs a DataFrame"):
        fit(diary().to_numpy(), time="t")
    with pytest.raises(InputError, match="need signals"):
        fit(covariances=np.eye(3), time="t")
