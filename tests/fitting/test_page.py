"""graphs.html in a real browser, through its controls."""

import re
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from jhgsr_cli import fit
from jhgsr_cli.data.example import example
from jhgsr_cli.fitting.page import graphs_html
from jhgsr_cli.fitting.picture import drawing_of

pytestmark = pytest.mark.slow
DRAWN = "path:not(.off, .to-hidden)"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
PHONE = {"viewport": {"width": 360, "height": 640}, "is_mobile": True, "has_touch": True}


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if not path:
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def visit(browser, tmp_path, request):
    """Opens a file; the test fails if it asks for anything else, or has an error."""
    page, trouble = browser.new_page(**getattr(request, "param", {})), []
    page.on("pageerror", trouble.append)
    page.on("console", trouble.append)
    page.on("request", lambda r: r.url.endswith(".html") or trouble.append(r.url))

    def open_(path):
        page.goto((tmp_path / path).as_uri())
        return page

    yield open_
    page.close()
    assert not trouble


def test_the_controls(jhgsr, visit):
    made = example()
    jhgsr("data", "example")
    jhgsr("fit", *(f"example/{name}.csv" for name in ("spring", "summer", "autumn")))
    page, having = visit("graphs/graphs.html"), np.triu(made.graphs).sum(axis=0)
    drawn = page.locator(DRAWN)
    assert drawn.count() == (having > 0).sum()
    for words in ("model: stationary", "hidden nodes: 1", "5000 samples"):
        assert words in page.inner_text("main")

    assert list(table_of(page))[2:5] == [f"Weight in {s}" for s in ("spring", "summer", "autumn")]
    page.uncheck("#shared")
    assert drawn.count() == ((having > 0) & (having < 3)).sum()
    page.check("#shared")
    page.uncheck("#differing")
    assert drawn.count() == (having == 3).sum()
    page.check("#differing")

    page.select_option("#graph", label="summer")
    assert drawn.count() == made.graphs[1].sum() / 2
    assert list(table_of(page)) == ["Node", "Other node", "Weight", "Confidence", "Found in"]
    assert page.locator("path.to-hidden:not(.off)").count() == made.hidden_links[1].sum()
    page.uncheck("#hidden")
    assert not page.locator("path.to-hidden:not(.off), .hidden-node").count()

    page.fill("#search", "S03")
    assert page.inner_text("#count") == f"{made.graphs[1, 2].sum():.0f} edges at s03"
    page.fill("#search", "nobody")
    assert page.inner_text("#count") == "No node has that name"
    page.locator("circle").nth(4).click()
    assert page.locator("#rows tr").count() == made.graphs[1, 4].sum()

    whole = page.get_attribute("#drawing", "viewBox")
    page.mouse.wheel(0, -100)
    page.wait_for_selector(f"#drawing:not([viewBox='{whole}'])")
    page.click("#reset")
    assert page.get_attribute("#drawing", "viewBox") == whole


@pytest.mark.parametrize("method", ["auto", "fgl"])
def test_names_stay_text(jhgsr, visit, method):
    nodes = ["</script><script>console.log(1)</script>", "<img src=x>", "{{ 1 + 1 }}", "a&amp;b"]
    signals = np.random.default_rng(0).standard_normal((600, 4)).cumsum(axis=1)
    groups = ["<b>one</b>", "<!--"]
    pd.DataFrame(signals, columns=nodes).assign(g=groups * 300).to_csv("t.csv", index=False)
    jhgsr("fit", "t.csv", "--group-by", "g", "--method", method)
    page = visit("graphs/graphs.html")
    assert page.locator("circle title").all_text_contents() == nodes
    assert set(page.locator("option").all_text_contents()) > set(groups)
    assert set(page.locator("td").all_text_contents()) > set(nodes)
    assert not page.locator("img, b").count()


def test_the_slider_and_the_search_at_500_nodes(visit, tmp_path):
    rng = np.random.default_rng(0)
    upper = np.triu(rng.random((2, 500, 500)) * (rng.random((500, 500)) < 0.012), 1).round(3)
    confidence = upper + upper.swapaxes(1, 2)
    result = replace(
        fit(rng.standard_normal((2, 50, 3)).cumsum(axis=2), model="precision"),
        nodes=tuple(f"gene{n}" for n in range(500)),
        graphs=confidence,
        confidence=confidence,
        signs=np.sign(confidence),
        hidden_links=np.zeros((2, 0, 500)),
        _hidden_signs=None,
    )
    (tmp_path / "graphs.html").write_text(graphs_html(result, drawing_of(result)), "utf-8")
    page = visit("graphs.html")
    for level in ("0.2", "0.9"):
        page.fill("#threshold", level)
        assert page.locator(DRAWN).count() == (upper.max(axis=0) >= float(level)).sum()
    assert not page.locator("text:visible").count()
    page.fill("#search", "gene499")
    near = np.flatnonzero(confidence.max(axis=0)[499] >= 0.9)
    assert page.locator("text:visible").all_text_contents() == [f"gene{n}" for n in [*near, 499]]


def test_a_lead_is_an_arrow_with_an_interval(jhgsr, visit):
    rows = np.random.default_rng(0).standard_normal((800, 4))
    rows[1:, 0] += 0.75 * rows[:-1, 1]
    rows[:, 3] += rows[:, 2]
    pd.DataFrame(rows, columns=list("abcd")).to_csv("t.csv", index=False)
    jhgsr("fit", "t.csv")
    page = visit("graphs/graphs.html")
    assert page.locator(DRAWN).count() == 2 and "A sure edge is" in page.inner_text("main")
    assert page.locator("path[marker-start^=url]").count() == 1
    assert not page.locator("path[marker-end^=url]").count()
    (lead,) = pd.read_csv("graphs/lagged.csv").itertuples()
    assert f"({lead.low:.2f}, {lead.high:.2f}), lag 1 ←" in page.inner_text("#rows")


def test_signs_and_weights_show_and_the_view_can_be_saved(visit, tmp_path):
    rows = np.random.default_rng(0).standard_normal((800, 4))
    rows[:, [1, 3]] += rows[:, [0, 2]] * [1, -0.4]
    result = fit(pd.DataFrame(rows, columns=list("abcd")))
    result.save(tmp_path)
    page = visit("graphs.html")
    weak = result.adjacency()["graph 1"].loc["c", "d"]
    assert page.locator("td:nth-child(3)").all_text_contents() == ["+1.00", f"−{weak:.2f}"]
    with page.expect_download() as download:
        page.click("#save")
    saved = ElementTree.parse(download.value.path())
    lines = {p.get("stroke"): float(p.get("stroke-width")) for p in saved.iterfind(".//{*}path")}
    assert len(lines) == 2 and lines["rgb(0, 114, 178)"] > lines["rgb(213, 94, 0)"]
    assert {text.text for text in saved.iterfind("{*}svg//{*}text")} == set("abcd")
    legend = saved.find("{*}g")
    assert [line.get("stroke") for line in legend.iterfind("{*}line")] == list(lines)
    assert [text.text for text in legend.iterfind("{*}text")] == [
        "graph 1",
        "Edges with a confidence of 0.50 or more; thicker is stronger",
        "positive partial correlation",
        "negative partial correlation",
    ]


def waves(count):
    """A fit of numbered groups, in which the link of a and b grows from one to the next."""
    rows = np.random.default_rng(0).standard_normal((count, 600, 6))
    rows[..., 1] += rows[..., 0] * np.linspace(0.3, 2, count)[:, None]
    rows[..., [3, 5]] += rows[..., [2, 4]] * [-0.8, 0.5]
    table = pd.DataFrame(rows.reshape(-1, 6), columns=["a", "b", "n10", "d", "n9", "a long name"])
    return fit(table.assign(wave=np.repeat(np.arange(count) + 1, 600)), group_by="wave")


def table_of(page):
    cells = [row.locator("td").all_text_contents() for row in page.locator("#rows tr").all()]
    return pd.DataFrame(cells, columns=page.locator("th").all_text_contents())


def test_each_partial_correlation_is_named_by_its_graph(visit, tmp_path):
    for count in (3, 6):
        (result := waves(count)).save(tmp_path / str(count))
        partials = result.intervals().query("source == 'a'").partial_correlation.tolist()
        row = table_of(page := visit(f"{count}/graphs.html")).set_index("Node").loc["a"]
        if count == 3:
            shown = [row[f"Partial correlation in wave {n}"] for n in (1, 2, 3)]
            assert shown == [f"{value:.2f}" for value in partials]
        else:
            assert row["Lowest partial correlation"] == f"{partials[0]:.2f} in wave 1"
            assert row["Highest partial correlation"] == f"{partials[5]:.2f} in wave 6"
        page.select_option("#graph", label="wave 2")
        assert table_of(page).set_index("Node").iloc[:, 3]["a"].startswith(f"{partials[1]:.2f} (")


@pytest.fixture(scope="module")
def rich(tmp_path_factory):
    """The folder of a fit with both signs, a lead, a hidden node, and edges of all strengths."""
    rng, tables = np.random.default_rng(0), {}
    for name, own in (("spring", 0.8), ("summer", 0)):
        x = rng.standard_normal((900, 24))
        x[:, :6] += rng.standard_normal((900, 1)) * np.linspace(0.9, 1.5, 6)
        x[1:, 7] += 0.6 * x[:-1, 6]
        x[:, 9::2] += x[:, 8::2] * [-0.7, own, 0.14, -0.12, 0.11, 0.1, -0.09, 0.08]
        tables[name] = pd.DataFrame(x).add_prefix("n")
    fit(tables).save(folder := tmp_path_factory.mktemp("rich"))
    return folder


def by_pair(table, ends=("source", "target")):
    return {frozenset(row[end] for end in ends): row for row in table.to_dict("records")}


@pytest.mark.parametrize("level", [0, 0.5, 0.9])
@pytest.mark.parametrize("graph", ["spring", "summer"])
def test_the_table_says_what_the_files_say(visit, rich, graph, level):
    page, pairs = visit(rich / "graphs.html"), pd.read_csv(rich / "confidence.csv")
    assert set(pairs.sign) >= {-1, 1} and pairs.confidence.between(0.05, 0.9).any()
    page.select_option("#graph", label=graph)
    page.fill("#threshold", str(level))
    page.uncheck("#hidden")
    shown = by_pair(table_of(page), ("Node", "Other node"))
    expected = by_pair(pairs.query("graph == @graph and confidence >= @level"))
    assert shown.keys() == expected.keys() and page.locator(DRAWN).count() == len(expected)
    assert page.inner_text("#count") == f"{len(expected)} edges"
    intervals = pd.read_csv(rich / "intervals.csv").query("graph == @graph")
    surest = by_pair(intervals.sort_values("confidence"))
    assert intervals.lag.any()
    for pair, row in expected.items():
        cells = {title: text.replace("−", "-") for title, text in shown[pair].items()}
        assert cells["Weight"] == f"{row['sign'] * row['weight']:+.2f}"
        assert 0 <= row["confidence"] - float(cells["Confidence"]) + 1e-8 < 0.01 + 1e-8
        both = pairs[(pairs.source == row["source"]) & (pairs.target == row["target"])]
        found = both.graph[both.confidence >= max(level, 0.5)].tolist()
        assert cells["Found in"] == ["none", "".join(found), "all"][len(found)]
        if link := surest.get(pair):
            text = cells["Partial correlation (95\xa0% interval)"]
            assert text.startswith(
                "{partial_correlation:.2f} ({low:.2f}, {high:.2f})".format(**link)
            )
            assert ("lag 1" in text) == (link["lag"] == 1)


def test_the_hidden_node_has_the_links_of_its_file(visit, rich):
    page = visit(rich / "graphs.html")
    links = pd.read_csv(rich / "hidden_links.csv").query("graph == 'summer' and hidden == 1")
    page.select_option("#graph", label="summer")
    page.fill("#search", "hidden 1")
    assert page.inner_text("#count") == f"{len(links)} hidden links at hidden 1"
    shown = table_of(page).set_index("Node").Weight.str[1:].to_dict()
    assert shown == links.set_index("node").weight.map("{:.2f}".format).to_dict()


def test_a_hidden_link_above_one_is_not_rescaled(visit, tmp_path):
    result = fit(example().signals)
    replace(result, hidden_links=2.5 * (result.hidden_links > 0)).save(tmp_path)
    page = visit("graphs.html")
    page.select_option("#graph", label="graph 1")
    page.fill("#search", "hidden 1")
    assert set(table_of(page).Weight) == {"2.50"}


def test_after_back_the_drawing_follows_the_menu(visit, rich, tmp_path):
    page = visit(rich / "graphs.html")
    page.select_option("#graph", label="summer")
    before = table_of(page), page.locator(DRAWN).count()
    (tmp_path / "other.html").write_text("elsewhere")
    visit("other.html").go_back()
    page.wait_for_function("() => document.querySelectorAll('th').length === 6")
    assert page.input_value("#graph") == "1"
    assert table_of(page).equals(before[0]) and page.locator(DRAWN).count() == before[1]


def test_small_steps_of_a_trackpad_zoom_as_far_as_one_notch(visit, rich):
    page, sides = visit(rich / "graphs.html"), []
    for steps in ([], [-100], [-5] * 20):
        page.click("#reset")
        for step in steps:
            page.dispatch_event("#drawing", "wheel", {"deltaY": step})
        sides.append(float(page.get_attribute("#drawing", "viewBox").split()[2]))
    assert sides[1:] == pytest.approx([sides[0] / 1.25] * 2)


def test_the_columns_sort(visit, tmp_path):
    waves(3).save(tmp_path)
    page = visit("graphs.html")
    for title, order in [
        ("Node", "a n9 n10"),
        ("Node", "n10 n9 a"),
        ("Partial correlation in wave 1", "n9 a n10"),
        ("Partial correlation in wave 1", "n10 a n9"),
    ]:
        page.get_by_role("button", name=re.compile(f"^{title}")).click()
        assert list(table_of(page).Node) == order.split()
    assert page.inner_text("th[aria-sort=ascending]") == title


@pytest.mark.parametrize("visit", [PHONE], indirect=True, ids=["phone"])
def test_on_a_phone(visit, tmp_path):
    waves(3).save(tmp_path)
    page = visit("graphs.html")
    right_ends = "cells => cells.map((cell) => cell.getBoundingClientRect().right)"
    assert max(page.locator("td, th, text").evaluate_all(right_ends)) <= 360

    browser, frame = page.context.new_cdp_session(page), page.locator("#drawing").bounding_box()
    x, y = frame["x"] + frame["width"] / 2, frame["y"] + frame["height"] / 2

    def touch(*steps):
        for n, fingers in enumerate([*steps, []]):
            kind = "touchMove" if n and fingers else "touchStart" if fingers else "touchEnd"
            points = [{"x": x + dx, "y": y + dy, "id": i} for i, (dx, dy) in enumerate(fingers)]
            browser.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        return float(page.get_attribute("#drawing", "viewBox").split()[2])

    whole = touch([(0, 0)])
    zoomed = touch(*([(-gap, 0), (gap, 0)] for gap in range(30, 91, 20)))
    assert zoomed == pytest.approx(whole / 3) and page.evaluate("scrollY") == 0
    view = page.get_attribute("#drawing", "viewBox")
    touch(*([(0, -up)] for up in range(0, 121, 20)))
    page.wait_for_function("() => scrollY > 50")
    assert page.get_attribute("#drawing", "viewBox") == view
