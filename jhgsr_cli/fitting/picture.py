"""What the picture and the page show of a fit."""

from dataclasses import replace

import numpy as np

from jhgsr_cli.drawing.layout import VISIBLE, Drawing, by_weight
from jhgsr_cli.fitting.fit_data import FitData
from jhgsr_cli.fitting.tables import link_signs
from jhgsr_cli.methods.links import LIKELY, SURE
from jhgsr_cli.support.arrays import Floats, transposed, unit_peak
from jhgsr_cli.support.errors import InputError


def _with_hidden(observed: Floats, links: Floats) -> Floats:
    corner = np.zeros((len(links), links.shape[1], links.shape[1]))
    return np.block([[observed, transposed(links)], [links, corner]])


def drawing_of(result: FitData) -> Drawing:
    """Choose the edges to draw: by confidence and with the hidden nodes if the method gives those,
    and else by weight."""
    if not np.isfinite(result.graphs).all():
        raise InputError(f"this fit has no graphs: {'; '.join(result.warnings)}")
    signs = result.signs
    if signs is None or result.weights.get("model") == "stationary":  # they would be the filter's
        signs = np.zeros(result.graphs.shape)
    if result.confidence is None or result.hidden_links is None:
        return replace(by_weight(result.graphs), signs=signs)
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
    signs = _with_hidden(signs, link_signs(result, links))
    return Drawing(graphs, signs, differing, unsure, title, "differs between the graphs", leads)
