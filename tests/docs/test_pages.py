"""The pages' links lead somewhere, and the reference names all that the product offers."""

import inspect
import re
from dataclasses import fields

import pytest
from helpers import ROOT

import jhgsr_cli
from jhgsr_cli import FitResult, fit
from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.protocol.settings import COMMON
from jhgsr_cli.bench.studies.scores import NAMES
from jhgsr_cli.bench.studies.sweep import DATA_KEYS
from jhgsr_cli.commands.main import main
from jhgsr_cli.methods.names import METHODS
from jhgsr_cli.simulation.departures import DEPARTURES
from jhgsr_cli.simulation.graph_models import GRAPH_MODELS
from jhgsr_cli.simulation.signal_models import SIGNAL_MODELS

PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    ROOT / "data/README.md",
    *sorted(ROOT.glob("docs/**/*.md")),
]


def prose(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text("utf-8"))


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    for target in re.findall(r'(?:\]\(|src=")([^)"]+)', prose(page)):
        if not target.startswith("http"):
            path, _, anchor = target.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    broken = [
        (path, anchor)
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    assert set(ROOT.glob("docs/**/*.md")) <= {path for path, _ in links(PAGES[0])}
    assert set(ROOT.glob("docs/images/*")) <= {path for page in PAGES for path, _ in links(page)}


def test_the_pages_that_the_code_names_exist():
    folders = ("jhgsr_cli", "experiments", "data", "measurements")
    sources = (path.read_text("utf-8") for f in folders for path in ROOT.glob(f"{f}/**/*.py"))
    named = {name for source in sources for name in re.findall(r"docs/[\w/-]+\.md", source)}
    assert named and [name for name in named if not (ROOT / name).is_file()] == []


RESULT = [
    name for name in (*(f.name for f in fields(FitResult)), *vars(FitResult)) if name[0] != "_"
]
OFFERED = {
    "reference/commands.md": [f"jhgsr {name}" for name in main.commands],
    "reference/python.md": [*jhgsr_cli.__all__, *inspect.signature(fit).parameters, *RESULT],
    "reference/methods.md": METHODS,
    "reference/studies.md": [*DATA_KEYS, *NAMES, *DEPARTURES, *GRAPH_MODELS, *SIGNAL_MODELS],
    "reproduction.md": [variant.name for one in catalogue.papers() for variant in one.variants],
}


@pytest.mark.parametrize("page", OFFERED)
def test_the_reference_names_all_that_is_offered(page):
    text = (ROOT / "docs" / page).read_text("utf-8")
    assert [name for name in OFFERED[page] if not re.search(f"`{name}[`(]", text)] == []


def test_the_common_settings_are_listed_with_their_defaults():
    text = (ROOT / "docs/reference/commands.md").read_text("utf-8")
    for key, setting in COMMON.items():
        assert f"| `{key}` | {setting.default} | {setting.meaning} |" in text
