"""Public data sets whose graph is known, cut from their publishers' files into plain tables.

A study reads those tables as it does any user's. docs/real-data.md describes and credits the sets.
"""

import hashlib
import json
import os
import tomllib
import warnings
import zipfile
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.io import loadmat
from scipy.spatial.distance import cdist

from jhgsr_cli.bench.datasets.loading import Log, cache_folder, content_at, mirrored
from jhgsr_cli.observations.nodes import numbered
from jhgsr_cli.support.arrays import Floats, without_diagonal
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.files import csv_bytes, write_files
from jhgsr_cli.support.outputs import Output, write_output

FOLDER = "known-graphs"  # within a data folder
_FILES = tomllib.loads((files("jhgsr_cli.data") / "public_sets.toml").read_text("utf-8"))
# The signals under each condition, and their graph, or one for each. It may be directed.
PublicSet = tuple[Iterable[Any], Any]
_CONDITIONS = 3  # of a set that has more
_LIGHT_TUNNEL = (
    "red green blue current ir_1 ir_2 ir_3 vis_1 vis_2 vis_3 pol_1 pol_2 angle_1 angle_2 "
    "l_11 l_12 l_21 l_22 l_31 l_32"
)


def fetch(name: str) -> Path:
    """Find a file under $JHGSR_DATA or in the cache, or download it. It must match its checksum."""
    source, relative = _FILES[name], f"{FOLDER}/{name}"
    places = [
        Path(os.environ.get("JHGSR_DATA") or cache_folder(), relative),
        cache_folder() / relative,
    ]
    path = next((place for place in places if place.is_file()), None)
    origin = "https://raw.githubusercontent.com/{repository}/{commit}/{path}".format(**source)
    url = mirrored(relative, origin)
    try:
        content = path.read_bytes() if path else content_at(url)
    except InputError as error:
        raise InputError(f"could not download {url} ({error})") from None
    if hashlib.sha256(content).hexdigest() != source["sha256"]:
        raise InputError(f"{path or url} does not match the pinned checksum")
    if not path:
        write_files({(path := places[-1]): content})
    return path


def _read_r(name: str) -> Any:
    try:
        import rdata
    except ImportError:
        raise InputError(f"{name} is a file of R, which needs: pip install rdata") from None
    with warnings.catch_warnings(action="ignore"):  # about R classes and encodings
        return rdata.read_rda(fetch(name))


def _links(nodes: Sequence[Any], edges: Iterable[Sequence[Any]]) -> Floats:
    links = np.zeros((len(nodes), len(nodes)))
    for source, target in edges:
        links[nodes.index(source), nodes.index(target)] = 1
    return links


def _sachs() -> PublicSet:
    table = pd.read_csv(fetch("sachs/sachs.2005.continuous.txt"), sep="\t")
    mixed = "sachs/sachs.2005.continuous.discrete.experimental.mixed.maximum.2.txt"
    treated = pd.read_csv(fetch(mixed), sep="\t").iloc[:, table.shape[1] :] != 0
    conditions = table.groupby([treated[name] for name in treated], sort=False)
    lines = fetch("sachs/sachs.2005.ground.truth.graph.txt").read_text().splitlines()
    edges = [line.split()[1::2] for line in lines if "-->" in line]
    return (rows for _, rows in conditions), _links(list(table), edges)


def _netsim(number: int, series: bool = False) -> PublicSet:
    """In `ts` time runs along the first axis and then the second, so `ts[0]` is every fiftieth scan
    of all subjects, and independent. With `series`, a table is one subject's 200 scans."""
    content = _read_r(f"netsim{number}/sim{number:02}.rda")
    scans = content["ts"]
    tables = scans.swapaxes(0, 1).reshape(scans.shape) if series else scans
    return tables, content["net"][0]


def _dream4(number: int) -> PublicSet:
    name = f"D4_multi_{number}"
    signals = _read_r(f"dream4_{number}/{name}.RData")[name]
    rows = np.asarray(_read_r(f"dream4_{number}/G_{name}.RData")[f"G_{name}"])
    return [signals], _links(range(1, signals.shape[1] + 1), rows[rows[:, 2] == 1, :2])


def _light_tunnel() -> PublicSet:
    nodes = _LIGHT_TUNNEL.split()
    with zipfile.ZipFile(
        fetch("light_tunnel/causal_chamber_51b016af7484991037b749ee05caced1.zip")
    ) as archive:
        tables = [
            pd.read_csv(archive.open(f"lt_interventions_standard_v1/uniform_{name}.csv"))[nodes]
            for name in ("reference", "red_strong", "green_strong")
        ]
    design = pd.read_csv(fetch("light_tunnel/adjacency_lt_standard.csv"), index_col=0)
    return tables, design.loc[nodes, nodes]


def _danube() -> PublicSet:
    content = _read_r("danube/danube.rda")["danube"]
    peaks = content["data_clustered"]
    return [peaks], _links(range(1, peaks.shape[1] + 1), content["flow_edges"])


def _chickenpox() -> PublicSet:
    cases = pd.read_csv(fetch("chickenpox/hungary-chickenpox.continuous.txt"), sep="\t")
    borders = pd.read_csv(fetch("chickenpox/hungary_county_edges.txt"), sep="\t")
    links = _links(list(cases), borders[["name_1", "name_2"]].to_numpy())
    return [cases], links


def _molene() -> PublicSet:
    content = loadmat(fetch("molene/meteo_molene_t.mat"))
    places = np.hstack(list(content["info"][2:4, 0])).astype(float)
    ranks = cdist(places, places).argsort(axis=1).argsort(axis=1)
    return [content["value"].T], ranks <= 4  # itself and the four nearest


def _sp500() -> PublicSet:
    content = _read_r("sp500/stockdata.rda")["stockdata"]
    sectors = pd.Series(content["info"].reshape(3, -1)[1])
    chosen = sectors.groupby(sectors).head(20)
    returns = np.diff(np.log(np.asarray(content["data"])[:, chosen.index]), axis=0)
    codes = pd.factorize(chosen)[0]
    return [returns], codes[:, None] == codes


def _ecoli70() -> PublicSet:
    table = pd.read_csv(fetch("ecoli70/ecoli70.csv"), index_col=0, nrows=500)
    arcs = json.loads(fetch("ecoli70/ecoli70.json").read_text())["arcs"]
    return [table], _links(list(table), arcs)


def _bfi() -> PublicSet:
    table = _read_r("bfi/bfi.rda")["bfi"]
    items = table.iloc[:, :25].dropna()
    traits = np.array([name[0] for name in items])
    return (rows for _, rows in items.groupby(table["gender"])), traits[:, None] == traits


def _gmint() -> PublicSet:
    """Read a set of experiments. Each cuts the edges into the node that it sets, so the graphs
    differ."""
    content = _read_r("gmint/gmInt.rda")["gmInt"]
    children = [one["edges"] for one in content["g"].edgeL.values()]
    edges = [(parent, child) for parent, some in enumerate(children, 1) for child in some]
    nodes, targets = range(1, len(children) + 1), content["targets"]
    return (
        (np.asarray(content["x"])[content["target.index"] == k + 1] for k in range(len(targets))),
        [_links(nodes, edges) * ~np.isin(nodes, target) for target in targets],
    )


def _petshop() -> PublicSet:
    latencies, calls = [], []
    for traffic in ("low", "high"):
        path = fetch(f"petshop/{traffic}_traffic_metrics.csv")
        table = pd.read_csv(path, header=[0, 1, 2], index_col=0)
        table = table.xs(("latency", "Average"), axis=1, level=(1, 2))
        usable = (table.min() > 0) & (table.std() > 0) & (table.isna().mean() < 0.1)
        latencies.append(table.loc[:, usable].interpolate(limit_direction="both"))
        calls.append(pd.read_csv(fetch(f"petshop/{traffic}_traffic_graph.csv"), index_col=0))
    nodes = [name for name in latencies[0] if all(name in one for one in latencies + calls)]
    links = sum(one.loc[nodes, nodes].to_numpy() for one in calls)
    numbers = [f"{n} {node}" for n, node in enumerate(nodes, 1)]  # two differ only in their case
    return (np.log(table[nodes]).set_axis(numbers, axis=1) for table in latencies), links


def _finance_cpt() -> PublicSet:
    returns = pd.read_csv(fetch("finance_cpt/random-rels_40_1_returns30007000_header.csv"))
    influences = pd.read_csv(fetch("finance_cpt/random-rels_40_1.csv"), header=None).to_numpy()
    links = _links(range(returns.shape[1]), influences[:, :2])
    return [returns], links


_READERS: dict[str, Callable[[], PublicSet]] = {
    "sachs": _sachs,
    "netsim3": partial(_netsim, 3),
    "netsim4": partial(_netsim, 4),
    "netsim4_series": partial(_netsim, 4, series=True),
    "dream4_1": partial(_dream4, 1),
    "dream4_2": partial(_dream4, 2),
    "light_tunnel": _light_tunnel,
    "danube": _danube,
    "ecoli70": _ecoli70,
    "gmint": _gmint,
    "petshop": _petshop,
    "finance_cpt": _finance_cpt,
    "chickenpox": _chickenpox,
    "molene": _molene,
    "sp500": _sp500,
    "bfi": _bfi,
}
SETS = tuple(_READERS)


def write_set(name: str, folder: Path, log: Log) -> None:
    """Write a table for each condition into the folder, and the true graphs into its `truth`."""
    conditions, links = _READERS[name]()
    tables = list(conditions)[:_CONDITIONS]
    nodes = list(getattr(tables[0], "columns", (f"n{n}" for n in numbered(tables[0].shape[1]))))
    names = [f"{name}-{k}" for k in numbered(len(tables))]
    graphs = without_diagonal(1.0 * (np.asarray(links) != 0)).astype(int)
    truths = zip(names, graphs, strict=False) if graphs.ndim == 3 else [(name, graphs)]
    signals = {
        n: [nodes, *np.asarray(x, float).tolist()] for n, x in zip(names, tables, strict=True)
    }
    matrices = {
        n: [["node", *nodes], *([node, *row] for node, row in zip(nodes, x.tolist(), strict=True))]
        for n, x in truths
    }
    for place, own in ((folder, signals), (folder / "truth", matrices)):
        write_output(place, Output(name, {f"{n}.csv": csv_bytes(x) for n, x in own.items()}), log)
