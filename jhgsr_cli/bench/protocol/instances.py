"""The steps that the synthetic experiments share in drawing an instance."""

from jhgsr_cli.bench.protocol.trial import Trial
from jhgsr_cli.simulation.graphs import erdos_renyi, hiding_order, related_graphs
from jhgsr_cli.simulation.signal_models import filter_taps, polynomial_filter
from jhgsr_cli.support.arrays import Floats, Ints
from jhgsr_cli.support.errors import InputError


def first_graph(t: Trial) -> Floats:
    return erdos_renyi(t.rng("first graph"), t["nodes"], t["p"])


def rewired(
    t: Trial, first: Floats, count: int, links: int, *point: object, among: Ints | None = None
) -> Floats:
    """Return `first` and count − 1 rewirings of it, which are drawn anew for each `point` of a
    sweep."""
    distinct, connected = t["moves"] == "distinct", t["connected"] == "all"
    rng = t.rng("rewiring", *point)
    return related_graphs(
        rng, first, count, links, among=among, distinct=distinct, connected=connected
    )


def hidden_nodes(t: Trial, graph: Floats, count: int | None = None) -> Ints:
    """Return the nodes that the setting `hide` picks. A larger count extends the same set."""
    count = t["hidden"] if count is None else count
    if count > len(graph) - 3:
        raise InputError(f"hiding {count} of {len(graph)} nodes leaves fewer than 3")
    last_first = t.settings.get("degree-ties") == "last"
    return hiding_order(t.rng("hidden"), graph, t["hide"], last_first)[:count]


def filters(t: Trial, graphs: Floats, law: str = "uniform") -> list[Floats]:
    """Draw a polynomial filter for each graph. Graph k has the same taps throughout a trial."""
    return [
        polynomial_filter(graph, filter_taps(t.rng("taps", k), law))
        for k, graph in enumerate(graphs)
    ]
