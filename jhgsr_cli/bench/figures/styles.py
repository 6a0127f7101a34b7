"""The colour, marker and line style of each curve in the paper's figures."""

from collections.abc import Sequence
from itertools import cycle

from jhgsr_cli.drawing.style import COLOURS

LINES = ("-", (0, (4, 1.6)), (0, (1, 1.3)), (0, (5, 1.3, 1, 1.3)))
# Of the markers, one for each line style: full, hollow, and filled on one side.
FILLS: Sequence[dict[str, str]] = (
    {},
    {"markerfacecolor": "white"},
    {"fillstyle": "left"},
    {"fillstyle": "bottom"},
)

# A method has the same colour and marker in every figure.
_METHODS = {
    "JH-GSR": (COLOURS[0], "o"),
    "JH-GSR with the higher α": ("#CC3311", "d"),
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
    """Return a colour and a marker for each curve of a plot. Each method that has none of its own
    gets a spare pair, and so does each curve that belongs to no method."""
    spare, styles = cycle(_SPARE), dict(_METHODS)
    for method in dict.fromkeys(methods):
        if method and method not in styles:
            styles[method] = next(spare)
    return [styles.get(method) or next(spare) for method in methods]
