"""The tables that the docs show of a scorecard: which cases and measures, and under which words."""

from collections.abc import Callable, Mapping, Sequence

from measurements.scorecard.rankers import CLOSED_FORMS
from measurements.scorecard.table import Card, Row, is_pool, text_of

Table = list[list[str]]  # the header, and then the rows

_EDGES = ("average precision", "precision", "recall")
_GROUPS = ("paper", "standard", "transfer", "departures", "large", "series", "smooth", "causes")
# A case is among the weakest if it stays below one of these. docs/simulations.md states them.
_WEAK = {"average precision": 0.9, "precision": 0.97, "recall": 0.8, "hidden count right": 0.7}
# A case that becomes one of the weakest, and has no words here yet, is shown under its key.
_WORDS = {
    "paper/all": "the paper's signals, and six changes to them",
    "standard/the first six": "six standard kinds of signals, on ten kinds of graph",
    "transfer/all": "other graphs, sizes and filters",
    "departures/all": "signals with flaws, such as outliers, or from other models",
    "series/all": "time series, subjects and covariates",
    "smooth/filters": "time series that were smoothed or interpolated",
    "causes/0 to 3 causes": "up to three hidden causes, of 6 to 10 nodes each",
    "causes/nothing hidden": "linear models without a hidden node",
    "hard/all": "**all**",
    "networks/15-nodes": "15 nodes",
    "networks/40-nodes": "40 nodes",
    "networks/hub-hidden": "25 nodes, of which the best-linked is hidden",
    "networks/one-state": "25 nodes, in one state",
    "paper/paper": "the paper's settings",
    "paper/few-samples": "1,000 samples",
    "paper/random-hidden": "a random node is hidden",
    "paper/hub-hidden": "the best-linked node is hidden",
    "paper/three-hidden": "three random nodes are hidden",
    "paper/gmrf": "a Gaussian Markov random field",
    "paper/students": "the students' networks of Fig. 3a",
    "standard/even-filter": "a polynomial filter without its first power",
    "standard/very-sparse": "a tree, under a polynomial whose second power is the largest",
    "standard/scattered-square": "a graph in small parts, under mostly the second power",
    "standard/wavy-filter": "a filter whose response rises and falls twice",
    "standard/with-a-factor": "standard graphs, with a strong factor that is common to all nodes",
    "departures/units": "each node in a unit of its own",
    "departures/skew": "skewed values",
    "departures/five-points": "answers on a five-point scale",
    "transfer/unrelated": "three unrelated graphs",
    "transfer/heat-laplacian": "heat diffusion by a Laplacian",
    "transfer/scattered": "one graph that falls into small parts",
    "transfer/7-nodes": "only seven nodes",
    "large/60-heat": "heat diffusion on 60 nodes",
    "large/60-grid": "one grid of 6 × 10 nodes, two of them hidden",
    "large/100-one-graph": "one graph of 100 nodes",
    "large/150-from-100-samples": "three graphs of 150 nodes, from 100 samples",
    "large/200-three-graphs": "three graphs of 200 nodes, ten of them hidden",
    "large/1000-heat": "heat diffusion on one graph of 1,000 nodes",
    "series/lag-1": "a time series whose links act after one step",
    "series/curves": "causes that act through a V-shaped curve",
    "smooth/band-pass": "a time series behind a band-pass filter, as in brain scans",
    "smooth/band-pass-and-noise": "the same, with noise added afterwards",
    "smooth/oscillators": "Kuramoto's coupled oscillators",
    "smooth/lorenz-96": "Lorenz's chaotic ring of 1996",
    "causes/2-causes": "two hidden causes",
    "causes/3-causes": "three hidden causes",
    "causes/2-causes-observed": "two such causes that are observed",
    "causes/joint-causes": "three observed causes of the same seven nodes",
    "causes/joint-causes-quiet": "the same, with a tenth of the noise",
    "causes/signed-precision": "one precision matrix with mixed signs",
    "causes/laplacian": "one precision matrix that is a Laplacian",
    "causes/dag": "one causal model",
    "causes/log-normal": "one precision matrix, behind log-normal values",
    "causes/dag-without-a-hub": "a causal model with one hidden cause",
    "causes/joint-causes-less-one": "three causes of the same seven nodes, one of them hidden",
    "causes/1000-nodes": "1,000 nodes under three common factors, from 300 samples",
    "changes/lost": "the edge is lost, with 1,500 samples of each graph",
    "changes/reversed": "its sign is reversed",
    "changes/halved": "it is halved",
    "changes/lost-in-20-people": "it is lost on average, in 20 people whose slopes differ",
    "changes/halved-in-pairs": "it is halved, in 300 people who answer twice",
    "changes/rewired": "three edges of a larger graph are rewired, with 1,000 samples",
    "public/exact truths": "**exact or expert graphs**",
    "public/proxies": "**proxies**",
    "public/all": "**all**",
    "withheld/all": "**mean over the cases that have a value**",
}
_FALSE_ALARMS = {
    "unlinked": (
        "an edge",
        "unlinked nodes: noise, spikes, counts, random walks or a shared cause",
    ),
    "smooth-unlinked": ("an edge", "unlinked time series that were smoothed or interpolated"),
    "alike": ("a difference", "one graph, in groups that differ in size, mean, variance or people"),
}
_METHODS = {
    "auto": "our estimator",
    "correlation": "the absolute correlations",
    "Ledoit–Wolf": "partial correlations from scikit-learn's shrunk covariance",
    "GraphicalLassoCV": "scikit-learn's graphical lasso, with cross-validation",
    "GGLasso": "that package's graphical lasso, with its own choice among seven penalties",
    "GGLasso, latent": "the same, with hidden variables",
    "CLR": "context likelihood of relatedness: mutual information, standardised for each node",
    "VAR": "a vector autoregression: a ridge regression of each row on the one before",
}
_FOUND_IN_PART = 0.4  # the F1 score of a hidden node's links, from which its case is listed


def _whole(card: Card, *groups: str) -> dict[str, Row]:
    return {f"{group}/{case}": row for group in groups for case, row in card[group].items()}


def _cases(card: Card, *groups: str) -> dict[str, Row]:
    return {key: row for key, row in _whole(card, *groups).items() if not is_pool(row)}


def _table(
    first: str, rows: Mapping[str, Row], columns: Sequence[str], headings: Sequence[str] = ()
) -> Table:
    def label(key: str) -> str:
        return _WORDS.get(key) or f"`{key.partition('/')[2]}`"

    body = ([label(key), *(text_of(c, row.get(c)) for c in columns)] for key, row in rows.items())
    return [[first, *(headings or columns)], *body]


def beside_peers(card: Card) -> dict[str, Row]:
    """Return each public set's average precisions, with that of `auto` first."""
    ours = {case: row["average precision"] for case, row in card["public"].items()}
    return {case: {"auto": ours[case]} | row for case, row in card["peers"].items()}


def _overview(card: Card) -> Table:
    pools = {key: row for key, row in _whole(card, *_GROUPS).items() if is_pool(row)}
    counts = {key: row["average precision"].total for key, row in pools.items()}
    for key, row in pools.items():  # a measure that only some instances have would mislead
        if "hidden count right" in row and row["hidden count right"].total < counts[key] / 2:
            pools[key] = {name: cell for name, cell in row.items() if name != "hidden count right"}
    header, *rows = _table("signals", pools, (*_EDGES, "hidden count right", "seconds"))
    numbered = zip(rows, counts.values(), strict=True)
    return [[*header, "instances"], *([*row, f"{count:.0f}"] for row, count in numbered)]


def _against_the_paper(card: Card) -> Table:
    rows = _cases(card, "paper")
    return _table("case", rows, ("normalised error", "JH-GSR"), ("`auto`", "JH-GSR"))


def _hard(card: Card) -> Table:
    rows = {
        key: row | {"closed form": max((row[name] for name in CLOSED_FORMS), key=lambda c: c.value)}
        for key, row in _cases(card, "hard").items()
    }
    columns = (_EDGES[0], "closed form", *_EDGES[1:], "seconds")
    return _table("case", rows | {"hard/all": card["hard"]["all"]}, columns)


def _networks(card: Card) -> Table:
    columns = (*_EDGES, "recall of differences", "precision of differences", "seconds")
    return _table("case", _cases(card, "networks"), columns)


def _weakest(card: Card) -> Table:
    rows = {
        key: row
        for key, row in _cases(card, *_GROUPS).items()
        if any(name in row and row[name].value < limit for name, limit in _WEAK.items())
    }
    return _table("case", rows, list(_WEAK))


def _large(card: Card) -> Table:
    return _table("case", _whole(card, "large"), ("normalised error", "seconds"))


def _false_alarms(card: Card) -> Table:
    table = [["data", "sure of", "in all cases", "in the worst kind of case"]]
    for group, (what, data) in _FALSE_ALARMS.items():
        measure = "fits with a false " + what.split()[1]
        worst = max((row[measure] for row in card[group].values()), key=lambda cell: cell.value)
        table.append(
            [data, what, *(text_of(measure, c) for c in (card[group]["all"][measure], worst))]
        )
    return table


def _differences(card: Card) -> Table:
    return _table("change", _whole(card, "changes"), ("recall of changes",), ("found",))


def _other_methods(card: Card) -> Table:
    rows, pools = beside_peers(card), ("exact truths", "proxies", "all")
    return [
        ["method", "what it is", "exact or expert graphs", "proxies", "all"],
        *([m, what, *(text_of(m, rows[p][m]) for p in pools)] for m, what in _METHODS.items()),
    ]


def _public_sets(card: Card) -> Table:
    columns = ("precision", "recall", "hidden", "seconds")
    headings = ("precision", "recall", "hidden nodes reported", "seconds")
    return _table("set", _whole(card, "public"), columns, headings)


def _withheld(card: Card) -> Table:
    rows = {
        key: row
        for key, row in _whole(card, "withheld").items()
        if is_pool(row) or row["best F1"].value >= _FOUND_IN_PART
    }
    headings = ("F1 score of its links", "correlation of its values")
    return _table("set − hidden node", rows, ("best F1", "signal"), headings)


TABLES: dict[str, Callable[[Card], Table]] = {
    "overview": _overview,
    "hard cases": _hard,
    "networks": _networks,
    "against JH-GSR": _against_the_paper,
    "weakest cases": _weakest,
    "large graphs": _large,
    "false alarms": _false_alarms,
    "differences": _differences,
    "other methods": _other_methods,
    "public sets": _public_sets,
    "withheld nodes": _withheld,
}
