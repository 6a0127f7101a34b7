"""The second process that draws a fit's picture."""

import sys
from contextlib import ExitStack

import numpy as np
import pytest
from helpers import two_cpus

from jhgsr_cli.drawing import renderer
from jhgsr_cli.drawing.edges import by_weight

pytestmark = [pytest.mark.slow, two_cpus]
REQUEST = by_weight(np.eye(4, k=1)[None] + np.eye(4, k=-1)), ["path"], list("abcd")


def drawn_by(one):
    one.start(*REQUEST)
    return one.finish()


@pytest.fixture
def early(monkeypatch):
    """A renderer as the command gets it, before it has imported matplotlib."""
    with ExitStack() as stack:
        with monkeypatch.context() as patch:
            patch.delitem(sys.modules, "matplotlib", raising=False)
            one = stack.enter_context(renderer.early_renderer())
        yield one
    assert one._process.poll() is not None


def test_it_draws_what_the_first_process_would(early, monkeypatch):
    expected = drawn_by(renderer.Renderer())
    monkeypatch.setattr(renderer, "_draw", None)
    assert drawn_by(early) == expected


@pytest.mark.parametrize("handed_over", [False, True])
def test_the_first_process_draws_if_the_second_dies(early, handed_over):
    if handed_over:
        early.start(*REQUEST)
    early._process.kill()
    early._process.wait()
    pictures = early.finish() if handed_over else drawn_by(early)
    assert pictures.files["png"].startswith(b"\x89PNG")
