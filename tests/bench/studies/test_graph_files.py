"""A true graph is read as it was saved, or refused with the cause."""

import gzip
import shutil
import subprocess
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from helpers import write

from jhgsr_cli import InputError, simulate

EDGES = [
    (0, 1, 0.42), (0, 7, 0.78), (0, 4, 0.85), (1, 2, 0.85), (2, 3, 0.54),
    (2, 6, 0.74), (3, 4, 0.75), (4, 5, 0.91), (5, 6, 0.38), (6, 7, 0.32),
]  # fmt: skip
TABLE = pd.DataFrame(EDGES, columns=["source", "target", "weight"])
ENDS = TABLE[["source", "target"]]
NETWORK = nx.from_pandas_edgelist(TABLE, edge_attr=True)  # whose nodes are not in order
W = nx.to_numpy_array(NETWORK, range(8))
SPARSE, DISTANCES, LETTERS = (
    scipy.sparse.csc_matrix(W),
    nx.floyd_warshall_numpy(NETWORK),
    "hgfedcba",
)
NAMED = pd.DataFrame(W, list(LETTERS), list(LETTERS))
GRAPHML = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{}</graphml>'


def truth(given):
    return simulate(graph=given, hidden=0, samples=10).truth


def by_name(given):
    """The first graph, with its nodes in the order of `LETTERS`."""
    instance = simulate(graph=given, hidden=0, samples=10)
    order = [instance.nodes.index(name) for name in LETTERS]
    return instance.truth[0][np.ix_(order, order)]


def with_attribute(name):
    return nx.Graph((a, b, {name: w}) for a, b, w in EDGES)


def mat(**variables):
    return lambda path: scipy.io.savemat(path, variables)


def text(content):
    return lambda path: Path(path).write_text(content)


def csv(table, **options):
    return lambda path: table.to_csv(path, **{"index": False} | options)


def lines(form, before=""):
    return text(before + "".join(form.format(*edge) + "\n" for edge in EDGES))


def xml_graph(edges, nodes=""):
    listed = (f'<edge source="{a}" target="{b}">{data}</edge>' for a, b, data in edges)
    return f'<graph edgedefault="undirected">{nodes}{"".join(listed)}</graph>'


def workbook(**sheets):
    def save(path):
        with pd.ExcelWriter(path) as writer:
            for name, table in sheets.items():
                table.to_excel(writer, sheet_name=name, index=False)

    return save


def all_pairs(matrix):
    """A gold standard, which lists every ordered pair."""
    pairs = [(i, j, x) for (i, j), x in np.ndenumerate(matrix) if i != j]
    return csv(pd.DataFrame(pairs, columns=TABLE.columns))


def triangle(k):
    return csv(pd.DataFrame(W).where(np.tri(8, k=k, dtype=bool)), header=False)


WEIGHTED = {
    "bare.txt": lambda path: np.savetxt(path, W),
    "semicolons.csv": csv(pd.DataFrame(W), index=True, sep=";", decimal=","),
    "titled.csv": text("Flows from A to B\n" + pd.DataFrame(W).to_csv()),
    "triangle.csv": triangle(0),
    "full.npy": lambda path: np.save(path, W),
    "full.npz": lambda path: np.savez(path, A=W, coordinates=np.ones((8, 2))),
    "sparse.npz": lambda path: scipy.sparse.save_npz(path, SPARSE),
    "sparse.mat": mat(W=SPARSE),
    "sparse_coords.mat": mat(W=SPARSE, coords=np.ones((8, 2)), N=8),
    "sparse_and_distances.mat:W": mat(W=SPARSE, D=DISTANCES),
    "gspbox.mat:G.W": mat(G={"W": SPARSE, "A": W > 0, "plotting": {"size": 3}}),
    "suitesparse.mat": mat(Problem={"A": SPARSE, "title": "A graph"}),
    "g.mtx": lambda path: scipy.io.mmwrite(path, SPARSE),
    "g.net": lambda path: nx.write_pajek(NETWORK, path),
    "unlisted.net": text(
        "% A remark\n*Vertices 8\n*Arcs\n*Edges\n"
        + "".join(f"  {a + 1} {b + 1} {w}\n" for a, b, w in EDGES)
    ),
    "g.gml": lambda path: nx.write_gml(NETWORK, path),
    "g.gml.gz": lambda path: nx.write_gml(NETWORK, path),
    "g.gexf": lambda path: nx.write_gexf(NETWORK, path),
    "g.graphml": lambda path: nx.write_graphml(NETWORK, path),
    "capital_weight.graphml": lambda path: nx.write_graphml(with_attribute("Weight"), path),
    "value.graphml:value": lambda path: nx.write_graphml(with_attribute("value"), path),
    "default_weight.graphml": text(
        GRAPHML.format(
            '<key id="w" for="edge" attr.name="weight" attr.type="double">'
            "<default>0.85</default></key>"
            + xml_graph((a, b, f'<data key="w">{w}</data>' * (w != 0.85)) for a, b, w in EDGES)
        )
    ),
    "dictionaries.edgelist": lambda path: nx.write_edgelist(NETWORK, path),
    "weighted.edgelist": lambda path: nx.write_weighted_edgelist(NETWORK, path),
    "savetxt.txt": lambda path: np.savetxt(path, EDGES, header="source target weight"),
    "edges.csv": csv(TABLE, index=True),
    "edges.csv.gz": csv(TABLE),
    "verdicts.csv": csv(TABLE.assign(verdict=np.resize(["sure", "likely"], len(TABLE)))),
    "edges.parquet": lambda path: TABLE.to_parquet(path),
    "edges.xlsx": workbook(Sheet1=TABLE),
    "sheets.xlsx:edges": workbook(distances=pd.DataFrame(DISTANCES), edges=TABLE),
    "edges_space.txt": csv(TABLE, sep=" "),
    "decimal_commas.csv": csv(TABLE, sep=";", decimal=",", encoding="utf-16"),
    "igraph.csv": csv(TABLE.set_axis(["from", "to", "weight"], axis=1)),
    "with_lengths.csv": csv(TABLE.assign(length=range(10))),
    "kinds.csv:weight": csv(TABLE.assign(kind=list("ab") * 5)),
    "gold_upper.csv": all_pairs(np.triu(W)),
    "gold_lower.csv": all_pairs(np.tril(W)),
}
UNWEIGHTED = {
    "plain.txt": lines("{} {}"),
    "remark.txt": lines("{} {}", "# One row for each link from a node to another\n"),
    "snap.txt": lines("{}\t{}", "# Nodes: 8 Edges: 10\n# FromNodeId\tToNodeId\n"),
    "gephi_unweighted.csv": csv(ENDS.assign(Type="Undirected", Id=range(10), timeset="")),
    "value.graphml:unweighted": WEIGHTED["value.graphml:value"],
    "logical.mat": mat(A=SPARSE > 0),
}


@pytest.mark.parametrize("given", [*WEIGHTED, *UNWEIGHTED])
def test_every_format_gives_the_same_graph(given):
    (WEIGHTED | UNWEIGHTED)[given](given.partition(":")[0])
    np.testing.assert_allclose(truth(given), [W if given in WEIGHTED else W > 0])


@pytest.mark.parametrize(
    ("given", "save", "message"),
    [
        ("sparse_and_distances.mat", mat(W=SPARSE, D=DISTANCES), r'any of W, D .*\.mat:W"'),
        ("a.mat:V", mat(W=SPARSE), "no square matrix 'V'; it holds W"),
        ("octave.mat", text("# Created by Octave 7.3.0\n# name: W\n"), "save it with -v7"),
        ("triangle.csv", triangle(-1), "triangle, which may be that of 7 nodes, or that of 8"),
        ("directed.txt", lambda path: np.savetxt(path, np.triu(W)), "not symmetric"),
        ("value.graphml", WEIGHTED["value.graphml:value"], 'write "value.graphml:value" or'),
        ("strength.csv", csv(ENDS.assign(strength=TABLE["weight"])), "numbers under 'strength'"),
        ("years.csv", csv(TABLE.assign(year=[2020, 2021] * 5)), "'year' sorts the edges into 2"),
        ("a.csv:wieght", csv(TABLE), "did you mean 'weight'"),
        ("twice.csv", lines("{},{},{}", "source,target,weight\n1,0,5\n"), "two different weights"),
        ("gap.csv", lines("{},{},{}", "source,target,weight\n1,5,\n"), "1 – 5 has no weight"),
        ("lost.csv", lines("{},{}", "source,target\n1,NA\n"), "numbered, and one edge has 'NA'"),
        ("word.csv", lines("{},{},{}", "source,target,weight\n1,5,big\n"), "is not a number$"),
        ("joined.csv", lines("{},{}", "source,target\n" * 2), "row 2: a second table"),
        ("unknown_header.csv", lines("{},{}", "u,v\n"), "u, v may or may not be an edge"),
        ("counts.txt", lines("{} {}", "8 10\n"), "8, 10 may or may not be an edge"),
        ("spaces.csv", lines("node {},node {}"), "does not look like a node"),
        ("signals.csv", csv(pd.DataFrame(W[:, :3]), header=False), "does not look like a node"),
        ("sheets.xlsx", WEIGHTED["sheets.xlsx:edges"], "has the sheets distances, edges"),
        ("lists.net", text("*Vertices 3\n*Edgeslist\n1 2 3\n"), r"only one \*Vertices section"),
        ("same.net", text("*Vertices 3\n1 a\n2 a\n3 b\n*Edges\n1 3\n"), "the same label"),
        ("cut.graphml", text(GRAPHML[:60]), "cut.graphml cannot be read"),
        ("empty.graphml", text(GRAPHML.format("")), "has no graph"),
        ("huge.mtx", lambda path: scipy.io.mmwrite(path, scipy.sparse.eye(10**5)), "limit is 2000"),
    ],
    ids=lambda value: value if isinstance(value, str) and " " not in value else "",
)
def test_what_cannot_be_known_is_refused_with_its_cause(given, save, message):
    save(given.partition(":")[0])
    with pytest.raises(InputError, match=message):
        truth(given)


def igraphs(order):
    """igraph's ids are only positions, and the names are an attribute."""
    network = nx.from_pandas_adjacency(NAMED.loc[list(order), list(order)])
    network = nx.convert_node_labels_to_integers(network, label_attribute="name")
    return lambda path: nx.write_graphml(nx.relabel_nodes(network, "n{}".format), path)


def test_files_are_matched_by_the_names_of_their_nodes():
    network = nx.from_pandas_adjacency(NAMED)
    files = {
        "named_1.graphml": igraphs(LETTERS),
        "named_2.graphml": igraphs("cabdhgfe"),
        "matrix.csv": csv(NAMED.iloc[::-1, ::-1], index=True),
        "edges.csv": csv(nx.to_pandas_edgelist(network)[::-1]),
        "named.mat": mat(W=SPARSE, names=np.array(list(LETTERS), dtype=object)),
        "labels.gml": lambda path: nx.write_gml(network, path),
        "labels.net": lambda path: nx.write_pajek(network, path),
    }
    for name, save in files.items():
        save(name)
        np.testing.assert_allclose(by_name(name), W)
    np.testing.assert_allclose(truth([list(files)]), [W] * len(files))
    np.save("bare.npy", W)
    with pytest.raises(InputError, match=r"only one of matrix\.csv and bare\.npy has the nodes"):
        truth([["matrix.csv", "bare.npy"]])


def test_edge_lists_without_a_number():
    names = ENDS.map(LETTERS.__getitem__)
    files = {
        "a.xlsx": workbook(edges=names),
        "b.txt": csv(names, sep=" "),
        "c.txt": csv(names, sep=" ", header=False),
    }
    for name, save in files.items():
        save(name)
        np.testing.assert_array_equal(by_name(name), W > 0)
    csv(ENDS.map("#node {}".format))("spaces.csv")
    assert simulate(graph="spaces.csv", hidden=0).nodes[:3] == ("#node 0", "#node 1", "#node 7")


def test_the_observed_nodes_keep_their_names():
    NAMED.to_csv("a.csv")
    instance = simulate(graph="a.csv", hidden=2)
    np.testing.assert_allclose(instance.truth[0], NAMED.loc[[*instance.nodes], [*instance.nodes]])


def test_a_file_of_several_graphs_gives_them_all():
    second = W.copy()
    second[[1, 5], [5, 1]], second[[0, 1], [1, 0]] = 0.42, 0
    moved = TABLE.copy()
    moved.loc[0, ["source", "target"]] = 1, 5
    cells = np.empty(2, dtype=object)
    cells[:] = SPARSE, scipy.sparse.csc_matrix(second)
    files = {
        "layers.csv": csv(pd.concat([TABLE.assign(layer=1), moved.assign(layer=2)])),
        "stack.npy": lambda path: np.save(path, [W, second]),
        "stack.mat": mat(A=np.dstack([W, second])),
        "cells.mat": mat(A=cells),
    }
    for name, save in files.items():
        save(name)
        np.testing.assert_allclose(truth(name), [W, second])
    graphs = (xml_graph((a, b, "") for a, b, _ in own.itertuples(False)) for own in (TABLE, moved))
    write("two_graphs.graphml", GRAPHML.format("".join(graphs)))
    np.testing.assert_array_equal(truth("two_graphs.graphml"), [W > 0, second > 0])
    assert len(simulate(graph="stack.npy", graphs=1).truth) == 1


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
def test_a_variable_that_scipy_cannot_read_does_not_hide_the_others():
    np.savetxt("W.txt", W)
    script = "W = sparse(load('W.txt')); A = W > 0; save -v7 both.mat A W; save -v4 old.mat W"
    subprocess.run(["octave-cli", "--eval", script], check=True, capture_output=True)
    np.testing.assert_allclose(truth([["both.mat:W", "old.mat"]]), [W, W])


def test_a_packed_file_is_told_by_the_name_within():
    WEIGHTED["g.mtx"]("g.mtx")
    Path("g.mtx.gz").write_bytes(gzip.compress(Path("g.mtx").read_bytes()))
    np.testing.assert_allclose(truth(Path("g.mtx.gz")), [W])
    assert len(simulate(graph="g.mtx.gz", graphs=4, rewirings=1).truth) == 4
