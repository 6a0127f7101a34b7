"""Ten public data sets whose graph is known. docs/real-data.md credits them."""

import os
import tomllib
import warnings
import zipfile
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pooch
import rdata
from scipy.io import loadmat
from scipy.spatial.distance import cdist

from jhgsr_cli.arrays import Floats, without_diagonal
from jhgsr_cli.inputs.datasets import cache_folder

FOLDER = "known-graphs"  # within a data folder
_FILES = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
_CONDITIONS = 3  # of a set that has more
_LIGHT_TUNNEL = (
    "red green blue current ir_1 ir_2 ir_3 vis_1 vis_2 vis_3 pol_1 pol_2 angle_1 angle_2 "
    "l_11 l_12 l_21 l_22 l_31 l_32"
)


class KnownGraph(NamedTuple):
    signals: list[Floats]  # for each condition, samples × nodes
    truth: Floats  # undirected and unweighted, the same in every condition


def fetch(name: str) -> Path:
    """From $JHGSR_DATA, else from the cache or by download; always with the pinned checksum."""
    source, relative = _FILES[name], f"{FOLDER}/{name}"
    folder, mirror = os.environ.get("JHGSR_DATA"), os.environ.get("JHGSR_DATA_URL")
    if folder and (path := Path(folder, relative)).is_file():
        if pooch.file_hash(path) != source["sha256"]:
            raise ValueError(f"{path} is not the pinned file: its checksum differs")
        return path
    origin = "https://raw.githubusercontent.com/{repository}/{commit}/{path}".format(**source)
    url, target = (
        f"{mirror.rstrip('/')}/{relative}" if mirror else origin,
        cache_folder() / relative,
    )
    return Path(pooch.retrieve(url, source["sha256"], target.name, target.parent))


def _read_r(name: str) -> Any:
    with warnings.catch_warnings(action="ignore"):  # about R classes and encodings
        return rdata.read_rda(fetch(name))


def _known(signals: Iterable[Any], links: Any) -> KnownGraph:
    linked = np.asarray(links) != 0
    truth = without_diagonal(1.0 * (linked | linked.T))
    return KnownGraph([np.asarray(x, dtype=float) for x in signals][:_CONDITIONS], truth)


def _links(nodes: Sequence[Any], edges: Iterable[Sequence[Any]]) -> Floats:
    links = np.zeros((len(nodes), len(nodes)))
    for source, target in edges:
        links[nodes.index(source), nodes.index(target)] = 1
    return links


def _sachs() -> KnownGraph:
    table = pd.read_csv(fetch("sachs/sachs.2005.continuous.txt"), sep="\t")
    mixed = "sachs/sachs.2005.continuous.discrete.experimental.mixed.maximum.2.txt"
    treated = pd.read_csv(fetch(mixed), sep="\t").iloc[:, table.shape[1] :] != 0
    conditions = table.groupby([treated[name] for name in treated], sort=False)
    lines = fetch("sachs/sachs.2005.ground.truth.graph.txt").read_text().splitlines()
    edges = [line.split()[1::2] for line in lines if "-->" in line]
    return _known((rows for _, rows in conditions), _links(list(table), edges))


def _netsim(number: int) -> KnownGraph:
    content = _read_r(f"netsim{number}/sim{number:02}.rda")
    return _known(content["ts"], content["net"][0])


def _dream4(number: int) -> KnownGraph:
    name = f"D4_multi_{number}"
    signals = _read_r(f"dream4_{number}/{name}.RData")[name]
    rows = np.asarray(_read_r(f"dream4_{number}/G_{name}.RData")[f"G_{name}"])
    return _known([signals], _links(range(1, signals.shape[1] + 1), rows[rows[:, 2] == 1, :2]))


def _light_tunnel() -> KnownGraph:
    nodes = _LIGHT_TUNNEL.split()
    with zipfile.ZipFile(
        fetch("light_tunnel/causal_chamber_51b016af7484991037b749ee05caced1.zip")
    ) as archive:
        tables = [
            pd.read_csv(archive.open(f"lt_interventions_standard_v1/uniform_{name}.csv"))[nodes]
            for name in ("reference", "red_strong", "green_strong")
        ]
    design = pd.read_csv(fetch("light_tunnel/adjacency_lt_standard.csv"), index_col=0)
    return _known(tables, design.loc[nodes, nodes])


def _danube() -> KnownGraph:
    content = _read_r("danube/danube.rda")["danube"]
    peaks = content["data_clustered"]
    return _known([peaks], _links(range(1, peaks.shape[1] + 1), content["flow_edges"]))


def _chickenpox() -> KnownGraph:
    cases = pd.read_csv(fetch("chickenpox/hungary-chickenpox.continuous.txt"), sep="\t")
    borders = pd.read_csv(fetch("chickenpox/hungary_county_edges.txt"), sep="\t")
    return _known([cases], _links(list(cases), borders[["name_1", "name_2"]].to_numpy()))


def _molene() -> KnownGraph:
    content = loadmat(fetch("molene/meteo_molene_t.mat"))
    places = np.hstack(list(content["info"][2:4, 0])).astype(float)
    ranks = cdist(places, places).argsort(axis=1).argsort(axis=1)
    return _known([content["value"].T], ranks <= 4)  # itself and the four nearest


def _sp500() -> KnownGraph:
    content = _read_r("sp500/stockdata.rda")["stockdata"]
    sectors = pd.Series(content["info"].reshape(3, -1)[1])
    chosen = sectors.groupby(sectors).head(20)
    returns = np.diff(np.log(np.asarray(content["data"])[:, chosen.index]), axis=0)
    codes = pd.factorize(chosen)[0]
    return _known([returns], codes[:, None] == codes)


SETS: dict[str, Callable[[], KnownGraph]] = {
    "sachs": _sachs,
    "netsim3": partial(_netsim, 3),
    "netsim4": partial(_netsim, 4),
    "dream4_1": partial(_dream4, 1),
    "dream4_2": partial(_dream4, 2),
    "light_tunnel": _light_tunnel,
    "danube": _danube,
    "chickenpox": _chickenpox,
    "molene": _molene,
    "sp500": _sp500,
}
PROXIES = ("chickenpox", "molene", "sp500")  # their truth only stands in for the unknown one
