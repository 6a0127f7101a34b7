"""Names in scripts that matplotlib's own font lacks."""

import numpy as np
import pandas as pd
from matplotlib import font_manager

from jhgsr_cli.drawing import fonts


def test_a_missing_font_is_named(jhgsr, monkeypatch):
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    rows = np.random.default_rng(0).standard_normal((400, 3))
    pd.DataFrame(rows, columns=["東京", "Москва", "Αθήνα"]).to_csv("a.csv", index=False)
    assert "has 京 東, so graphs.png shows boxes" in jhgsr("fit", "a.csv").stderr
    assert fonts.missing_font(["Москва", "Αθήνα"]) is None


def test_an_installed_font_is_found(monkeypatch):
    stix = str(font_manager.findfont("STIXGeneral"))  # it has the script g that DejaVu Sans lacks
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [stix])
    assert fonts.families_for(["ℊ"]) == ["DejaVu Sans", "STIXGeneral"]
    assert fonts.missing_font(["ℊ"]) is None
