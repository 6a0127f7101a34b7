"""graphs.html: one file that needs no network, drawn as SVG by the scripts beside this one."""

from typing import Any

import numpy as np

from jhgsr_cli.drawing.layout import MOST_DRAWN_NODES, VISIBLE, Drawing, route, without_overlaps
from jhgsr_cli.drawing.style import template
from jhgsr_cli.fitting.fit_data import FitData
from jhgsr_cli.fitting.summary import choices, findings, reading
from jhgsr_cli.fitting.tables import listed_pairs
from jhgsr_cli.methods.links import LIKELY
from jhgsr_cli.support.arrays import Floats, unit_peak
from jhgsr_cli.support.pairs import edges_of, pairs

_MOST_PAIRS, _MOST_CELLS = 20_000, 400_000  # lines in the drawing; pairs times graphs in the file
_DIGITS = 6  # of a weight, so that the page rounds it as a reader of the files would
_NODE_RADIUS = 0.018  # with some clearance, in the whole view
# What has the sign of an edge, in the methods where that is no partial correlation.
_SIGNED = {"correlation": "correlation", "log-covariance": "entry of the log-covariance"}


def _rounded_down(values: Floats) -> Floats:
    """Round down, so that nothing reaches a threshold on the page which it misses in the tables."""
    return np.floor(values * 1000 + 1e-6) / 1000


def _places(drawing: Drawing) -> Floats:
    places = drawing.places * (1, -1) + (0, 1)  # y points down, and graphs.png is upright
    if len(places) > MOST_DRAWN_NODES:
        return places
    return without_overlaps(places, np.full(places.shape, 2 * _NODE_RADIUS))


def _line(a: int, b: int, places: Floats) -> list[float]:
    """Return an edge's two ends, and how far it bends around other nodes. In a large graph it stays
    straight."""
    if len(places) > MOST_DRAWN_NODES:
        return [a, b, 0]
    return [a, b, route(a, b, places, np.full(places.shape, _NODE_RADIUS)).bend]


def _by_partials(result: FitData) -> bool:
    """Tell whether partial correlations explain the edges. Under the stationary model they do not:
    they follow the filter, and may be zero at a sure edge."""
    return result.weights.get("model") == "precision"


def _intervals(result: FitData, ends: list[list[int]]) -> list[Any]:
    """Return, for each pair and graph, the partial correlation, interval and lag of its surest
    link."""
    if (links := result._links) is None or not _by_partials(result):
        return [None] * len(ends)
    numbers = np.stack(np.broadcast_arrays(links.partials, *links.intervals, links.lags), axis=2)
    surest = links.leading(links.confidence.max(axis=0))
    by_pair = {frozenset(links.ends[n].tolist()): numbers[:, n].round(2).tolist() for n in surest}
    return [by_pair.get(frozenset(pair)) for pair in ends]


def _leads(drawing: Drawing, ends: list[list[int]]) -> list[Any]:
    """Return, for each pair and graph, 1 if the first node leads, 2 if the second does, and 3 if
    both do."""
    leads = np.zeros(drawing.unsure.shape, dtype=bool) if drawing.leads is None else drawing.leads
    return [(leads[:, a, b] + 2 * leads[:, b, a]).tolist() for a, b in ends]


def _data(result: FitData, drawing: Drawing) -> dict[str, Any]:
    """Return what the scripts show. A `score` is a confidence, or a weight if the
    method gives none, and is −1 in a graph whose files do not list the pair."""
    size, weights = len(result.nodes), np.abs(edges_of(unit_peak(result.graphs)))
    scores = weights if result.confidence is None else edges_of(result.confidence)
    is_listed, (later, earlier) = edges_of(1.0 * listed_pairs(result)) > 0, pairs(size)
    order = np.lexsort((-weights.max(axis=0), -scores.max(axis=0).round(2)))
    listed = order[is_listed[:, order].any(axis=0)][: min(_MOST_PAIRS, _MOST_CELLS // len(scores))]
    signs = edges_of(drawing.signs[:, :size, :size])
    links = np.zeros((0, 0, 0)) if result.hidden_links is None else result.hidden_links
    places = _places(drawing)
    ends = np.column_stack([earlier[listed], later[listed]]).tolist()
    return {
        "graphs": result.names,
        "nodes": result.nodes,
        "places": places.round(4).tolist(),
        "byConfidence": result.confidence is not None,
        "byPartials": _by_partials(result),
        "threshold": VISIBLE if result.confidence is None else LIKELY,
        "lines": [_line(a, b, places) for a, b in ends],
        "scores": np.where(is_listed, _rounded_down(scores), -1)[:, listed].T.tolist(),
        "weights": weights[:, listed].T.round(_DIGITS).tolist(),
        "signs": signs[:, listed].T.astype(int).tolist(),
        "signed": _SIGNED.get(result.method, "partial correlation") if signs.any() else None,
        "differing": drawing.differing[later[listed], earlier[listed]].astype(int).tolist(),
        "intervals": _intervals(result, ends),
        "leads": _leads(drawing, ends),
        "isSeries": bool(drawing.leads is not None and drawing.leads.any()),
        "hiddenLinks": [
            {
                "line": _line(node, size + hidden, places),
                "weights": links[:, hidden, node].round(_DIGITS).tolist(),
                "signs": drawing.signs[:, size + hidden, node].astype(int).tolist(),
            }
            for hidden, node in np.argwhere(links.any(axis=0)).tolist()
        ],
        "complete": bool(len(listed) == is_listed.any(axis=0).sum()),
    }


def graphs_html(result: FitData, drawing: Drawing) -> str:
    story = {
        "Found": list(findings(result)),
        "Doubts": result.warnings,
        "Chosen": choices(result),
        "Read": reading(result._origin, result.nodes),
    }
    return template(__package__, "graphs.html").render(
        data=_data(result, drawing), story=story, model=result.weights.get("model")
    )
