"""The fonts of pictures: how they are embedded, and names that matplotlib's own lacks."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.font_manager import fontManager

from jhgsr_cli import fit


@pytest.mark.parametrize(
    ("fonts", "lacking"),
    [([], "ℊ 京 東"), (["STIXGeneral", "Last Resort High-Efficiency"], "京 東")],
)
def test_an_installed_font_is_used_and_a_missing_one_is_named(jhgsr, monkeypatch, fonts, lacking):
    """matplotlib ships STIX, which has the script g that DejaVu Sans lacks."""
    known = [font for font in fontManager.ttflist if font.name in ("DejaVu Sans", *fonts)]
    monkeypatch.setattr(fontManager, "ttflist", known)
    rows = np.random.default_rng(0).standard_normal((400, 4))
    pd.DataFrame(rows, columns=["東京", "Москва", "Αθήνα", "ℊ"]).to_csv("a.csv", index=False)
    assert f"has {lacking}, so graphs.png shows boxes" in jhgsr("fit", "a.csv").stderr


def test_no_pdf_has_type_3_fonts(tiny):
    tiny("--trials", 1, plots=True)
    result = fit(covariances=[np.eye(3) + 0.3], method="correlation")
    result.save("graphs")
    result.plot().savefig("own.pdf")
    for name in ("results/n_graphs.pdf", "graphs/graphs.pdf", "own.pdf"):
        content = Path(name).read_bytes()
        assert b"/FontFile2" in content and b"/Type3" not in content
