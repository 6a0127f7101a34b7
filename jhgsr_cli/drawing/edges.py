"""What the picture and the page show of some graphs."""

from typing import Any, NamedTuple

import numpy as np

from jhgsr_cli.fitting.result import FitResult
from jhgsr_cli.methods.links import LIKELY, SURE
from jhgsr_cli.support.arrays import Bools, Floats, transposed, unit_peak
from jhgsr_cli.support.errors import InputError

VISIBLE = 0.1  # of the largest weight
MOST_DRAWN_NODES = 60  # with their labels


class Drawing(NamedTuple):
    """Of K graphs on O observed nodes, which any hidden ones follow."""

    graphs: Floats  # (K, N, N), at most 1, and zero where nothing is drawn
    signs: Floats  # (K, N, N), and zero where the method gives none
    differing: Bools  # (N, N)
    unsure: Bools  # (K, N, N)
    title: str
    difference: str  # what `differing` means
    leads: Bools | None = None  # (K, N, N): the row's node leads the column's

    @property
    def weights(self) -> Floats:
        """What the layout follows: the largest in any graph."""
        return np.asarray(self.graphs.max(axis=0))


def by_weight(graphs: Floats, strongest: int | None = None) -> Drawing:
    """The edges above `VISIBLE`, or each graph's `strongest` ones."""
    graphs = np.abs(unit_peak(graphs))
    cut: Any = VISIBLE
    title = f"Edges above {VISIBLE} of the largest"
    if strongest is not None:
        ranked = np.sort(graphs.reshape(len(graphs), -1), axis=1)[:, ::-1]
        cut = ranked[:, min(2 * strongest, ranked.shape[1] - 1), None, None]
        title = f"The {strongest} strongest edges"
    graphs, none = np.where(graphs > cut, graphs, 0.0), np.zeros(graphs.shape)
    return Drawing(graphs, none, graphs.min(axis=0) == 0, none > 0, title, "not in every graph")


def _with_hidden(observed: Floats, links: Floats) -> Floats:
    corner = np.zeros((len(links), links.shape[1], links.shape[1]))
    return np.block([[observed, transposed(links)], [links, corner]])


def _hidden_signs(result: FitResult, links: Floats) -> Floats:
    """A hidden node's own sign is arbitrary, so it is turned to make its links mostly positive."""
    if (signs := result._hidden_signs) is None:
        return np.zeros(links.shape)
    return np.where((signs * links).sum(axis=(0, 2))[:, None] < 0, -signs, signs)


def drawing_of(result: FitResult) -> Drawing:
    """By confidence and with the hidden nodes, if the method gives them."""
    if not np.isfinite(result.graphs).all():
        raise InputError(f"this fit has no graphs: {'; '.join(result.warnings)}")
    signs = result.signs
    if signs is None or result.weights.get("model") == "stationary":  # they would be the filter's
        signs = np.zeros(result.graphs.shape)
    if result.confidence is None or result.hidden_links is None:
        return by_weight(result.graphs)._replace(signs=signs)
    observed, links = len(result.nodes), result.hidden_links
    weights = np.maximum(unit_peak(result.graphs), VISIBLE) * (result.confidence >= LIKELY)
    graphs = _with_hidden(weights, links / links.max(initial=1))
    room = ((0, 0), (0, links.shape[1]), (0, links.shape[1]))
    differing = np.pad(np.ptp(result.confidence, axis=0) >= LIKELY, room[1:])
    unsure, leads = np.pad(result.confidence < SURE, room), np.zeros(graphs.shape, dtype=bool)
    if (tested := result._links) is not None:
        changed = tested.undirected(tested.changes[None], observed)[0] >= LIKELY
        differing[:observed, :observed] |= changed
        leads = tested.directed(tested.confidence * (tested.lags > 0), len(differing)) >= LIKELY
    title = f"Edges with a confidence of {LIKELY} or more; pale below {SURE}"
    signs = _with_hidden(signs, _hidden_signs(result, links))
    return Drawing(graphs, signs, differing, unsure, title, "differs between the graphs", leads)
