"""Each method's colour and marker, which are the same in all figures and studies."""

import zlib
from collections.abc import Iterable
from typing import NamedTuple

from jhgsr_cli.drawing.style import COLOURS


class Look(NamedTuple):
    colour: str
    marker: str  # matplotlib's


_OURS = {
    "jh-gsr": Look(COLOURS[0], "o"),
    "jh-gsr with the higher α": Look("#CC3311", "d"),
    "j-gsr": Look(COLOURS[1], "s"),
    "sh-gsr": Look(COLOURS[2], "^"),
    "s-gsr": Look(COLOURS[3], "D"),
    "nn": Look(COLOURS[4], "v"),
    "lvgl": Look("#882255", "P"),
    "fgl": Look("#999933", "X"),
    "j-lvgl": Look("#8C6D31", "p"),
    "ggl": Look("#117733", ">"),
    "rlogspect": Look("#661100", "<"),
    "kalofolias": Look("#44AA99", "d"),
    "cgl": Look("#CC3311", "p"),
    "correlation": Look("#777777", "v"),
    "partial-correlation": Look(COLOURS[5], "D"),
    "log-covariance": Look("#6B5B95", "s"),
    "auto": Look(COLOURS[-1], "*"),
    "ᾱ": Look(COLOURS[5], "<"),
    "δ̄": Look("#666666", ">"),
}
_SPARE = (
    Look("#332288", "h"),
    Look("#AA4499", "H"),
    Look("#EE3377", "X"),
    Look("#7F3FBF", "P"),
    Look("#004D40", "d"),
    Look("#5A9E00", "8"),
    Look("#B35C44", "^"),
)


def looks_of(methods: Iterable[str]) -> dict[str, Look]:
    """Return the looks of the methods of one plot.

    A user's method gets a spare look by its name, and so keeps it from plot to plot. If that is
    taken it gets the next, and when those run out, that of a method which is not in the plot.
    """
    found: dict[str, Look] = {}
    for method in sorted(set(methods), key=lambda name: (name.lower() not in _OURS, name)):
        start = zlib.crc32(method.encode(errors="replace")) % len(_SPARE)
        own = [_OURS[method.lower()]] if method.lower() in _OURS else []
        choices = [*own, *_SPARE[start:], *_SPARE[:start], *_OURS.values()]
        found[method] = next((one for one in choices if one not in found.values()), choices[0])
    return found
