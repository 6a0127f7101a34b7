"""Colours, and figures as bytes. pyplot is never imported, so no display is needed."""

import io
import warnings

from matplotlib.figure import Figure

# Okabe and Ito's palette, ordered so that neighbours also differ in lightness. Markers and line
# styles repeat what the colour says. Black, the last, is kept for `auto`.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "*")


def rendered(figure: Figure, suffix: str = "png") -> bytes:
    """Return a figure as PNG or PDF. The same figure always gives the same bytes."""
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
