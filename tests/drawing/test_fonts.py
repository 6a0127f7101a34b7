"""Names in scripts that matplotlib's own font lacks."""

import numpy as np
import pandas as pd
import pytest


@pytest.mark.parametrize(
    ("fonts", "lacking"),
    [([], "ℊ 京 東"), (["STIXGeneral", "Last Resort High-Efficiency"], "京 東")],
)
def test_an_installed_font_is_used_and_a_missing_one_is_named(jhgsr, monkeypatch, fonts, lacking):
    """matplotlib ships STIX, which has the script g that DejaVu Sans lacks."""
    monkeypatch.setattr("jhgsr_cli.drawing.networks.get_font_names", lambda: fonts)
    rows = np.random.default_rng(0).standard_normal((400, 4))
    pd.DataFrame(rows, columns=["東京", "Москва", "Αθήνα", "ℊ"]).to_csv("a.csv", index=False)
    assert f"has {lacking}, so graphs.png shows boxes" in jhgsr("fit", "a.csv").stderr
