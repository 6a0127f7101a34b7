"""graphs.html in a real browser, through its controls."""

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


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if not path:
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a file; the test fails if it asks for anything else, or has an error."""
    page, trouble = browser.new_page(), []
    page.on("pageerror", trouble.append)
    page.on("console", trouble.append)
    page.on("request", lambda r: r.url.endswith("graphs.html") or trouble.append(r.url))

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

    page.uncheck("#shared")
    assert drawn.count() == ((having > 0) & (having < 3)).sum()
    page.check("#shared")
    page.uncheck("#differing")
    assert drawn.count() == (having == 3).sum()
    page.check("#differing")

    page.select_option("#graph", label="summer")
    assert drawn.count() == made.graphs[1].sum() / 2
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
    weak = np.floor(100 * result.adjacency()["graph 1"].loc["c", "d"]) / 100
    assert page.locator("td:nth-child(3)").all_text_contents() == ["+1.00", f"−{weak:.2f}"]
    with page.expect_download() as download:
        page.click("#save")
    saved = ElementTree.parse(download.value.path())
    lines = {p.get("stroke"): float(p.get("stroke-width")) for p in saved.iterfind(".//{*}path")}
    assert len(lines) == 2 and lines["rgb(0, 114, 178)"] > lines["rgb(213, 94, 0)"]
    assert {text.text for text in saved.iterfind(".//{*}text")} == set("abcd")
