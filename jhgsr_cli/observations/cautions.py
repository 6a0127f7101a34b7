"""What a user should know of their data before a fit or a study reads edges from them."""

from collections.abc import Iterator

import numpy as np

from jhgsr_cli.observations.dependence import dependences
from jhgsr_cli.observations.design import lone_categories
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.observations.repeats import originals


def input_warnings(data: Moments) -> Iterator[str]:
    yield from data.warnings
    yield from lone_categories(data)
    if data.samples is not None and data.samples < len(data.nodes):
        yield (
            f"{data.source} has fewer samples ({data.samples}) than nodes ({len(data.nodes)}), so "
            "its covariance is singular"
        )
    if data.rows is not None and (firsts := originals(data.rows)) is not None:
        copied = np.flatnonzero(firsts != np.arange(len(firsts)))
        yield (
            f"{data.source}: {len(copied):,} of {len(firsts):,} rows repeat another row exactly, "
            "as after a join or a forward fill; they are no new samples, and only auto drops them"
        )


def dependence_warnings(data: Moments) -> Iterator[str]:
    """Name the linear dependences, for a method that does not allow for them."""
    found = dependences(data)
    for text in [found.of_derived] * bool(found.derived) + [found.of_ties] * bool(found.tied):
        yield f"{data.source}: {text}; that alone can make edges, and only auto allows for it"
