"""Colours, and figures as bytes. pyplot is never imported, so no display is needed."""

import io
import warnings
from collections.abc import Sequence
from itertools import cycle

from matplotlib.figure import Figure

# Okabe and Ito's palette, ordered so that neighbours also differ in lightness. Markers and line
# styles repeat what the colour says. Black, the last, is kept for `auto`.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "*")
LINES = ("-", (0, (4, 1.6)), (0, (1, 1.3)), (0, (5, 1.3, 1, 1.3)))
FILLS = ("full", "none", "left", "bottom")  # of the markers, one for each line style

# A method has the same colour and marker in every figure.
_METHODS = {
    "JH-GSR": (COLOURS[0], "o"),
    "J-GSR": (COLOURS[1], "s"),
    "SH-GSR": (COLOURS[2], "^"),
    "S-GSR": (COLOURS[3], "D"),
    "NN": (COLOURS[4], "v"),
    "LVGL": ("#882255", "P"),
    "FGL": ("#999933", "X"),
    "J-LVGL": ("#8C6D31", "p"),
    "ᾱ": (COLOURS[5], "<"),
    "δ̄": ("#666666", ">"),
    "auto": (COLOURS[-1], "*"),
}
_SPARE = (("#332288", "h"), ("#44AA99", "d"), ("#AA4499", "H"), ("#CC6677", "8"), ("#888888", "x"))


def styles_of(methods: Sequence[str]) -> list[tuple[str, str]]:
    """A colour and a marker for each curve of a plot. One of no known method gets a spare pair."""
    spare = cycle(_SPARE)
    return [_METHODS.get(method) or next(spare) for method in methods]


def rendered(figure: Figure, suffix: str = "png") -> bytes:
    """The same figure always gives the same bytes."""
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # `missing_font` says it once
        figure.savefig(
            content,
            format=suffix,
            dpi=130,
            metadata={"CreationDate": None} if suffix == "pdf" else None,
        )
    return content.getvalue()
