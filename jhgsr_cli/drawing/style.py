"""Colours, figures as bytes, and HTML templates. Without pyplot, no display is needed."""

import io
from base64 import b64encode
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import jinja2
import matplotlib.figure
from matplotlib import rc_context

# Okabe and Ito's palette, ordered so that neighbours also differ in lightness. Markers and line
# styles repeat what the colour says. Black, the last, is kept for `auto`.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "*")
_DOTS_PER_INCH = 130  # at least


class Figure(matplotlib.figure.Figure):
    """A figure that can go into a paper or a notebook as it is."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        """Embed TrueType fonts. Publishers' checks reject matplotlib's default, Type 3."""
        with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """Let a notebook show this figure, which it would otherwise do only once pyplot has been
        used."""
        return rendered(self)


@contextmanager
def _laid_out(figure: Figure) -> Iterator[None]:
    """Lay the figure out once. `savefig` would do it for each file, and draw each file twice."""
    engine, resolution = figure.get_layout_engine(), figure.dpi
    try:
        figure.set_dpi(max(resolution, _DOTS_PER_INCH))
        if engine:
            engine.execute(figure)
        figure.set_layout_engine(None)
        yield
    finally:
        figure.set_dpi(resolution)
        figure.set_layout_engine(engine)


def renderings(figure: Figure, suffixes: Sequence[str] = ("png", "pdf")) -> dict[str, bytes]:
    """Return a figure's files by their suffixes. The same figure always gives the same bytes."""
    files = {suffix: io.BytesIO() for suffix in suffixes}
    with _laid_out(figure):
        for suffix, content in files.items():
            metadata = {"CreationDate": None} if suffix == "pdf" else None
            figure.savefig(content, format=suffix, dpi=figure.dpi, metadata=metadata)
    return {suffix: content.getvalue() for suffix, content in files.items()}


def rendered(figure: Figure) -> bytes:
    """Return a figure as PNG."""
    return renderings(figure, ["png"])["png"]


def template(package: str, name: str, **filters: Callable[[Any], Any]) -> jinja2.Template:
    """Load a template from the folder of `package`. Whatever it is given is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(package, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"base64": lambda content: b64encode(content).decode(), **filters}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(name)
