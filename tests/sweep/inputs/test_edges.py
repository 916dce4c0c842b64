"""Edge lists are read by what their header says, and no edge is lost or made up in silence."""

import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.inputs.edges import edge_list

PLAIN, WEIGHTED = [[0, 2, 1], [1, 2, 1]], [[0, 2, 9], [1, 2, 3]]


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "e.txt").write_text(text.replace(" / ", "\n") + "\n")
        return edge_list(tmp_path / "e.txt").rows.tolist()

    return read


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("weight,src,dst / 9,0,2 / 3,2,1", WEIGHTED),
        ("weight a b / 9 0 2 / 3 2 1", WEIGHTED),
        ("# weight src dst / 9 0 2 / 3 2 1", WEIGHTED),
        ("node1;node2;strength / 0;2;9 / 1;2;3", WEIGHTED),
        ("source target strength / 0 2 9 / 1 2 3", WEIGHTED),
        ("i j k_ij / 0 2 9 / 1 2 3", WEIGHTED),
        ("Agent A,Agent B,Rate of trade / 0,2,9 / 1,2,3", WEIGHTED),
        ("k,l / 0,2 / 1,2", PLAIN),
        (",a,b / 0,0,2 / 1,1,2", PLAIN),
        ("Unnamed: 0,a,b / 0,0,2 / 1,1,2", PLAIN),
        (",0,1,2 / 0,0,2,9 / 1,1,2,3", WEIGHTED),
        (",0,1 / 0,0,2 / 1,1,2", PLAIN),
        (",0,2 / ,1,2", PLAIN),
        ("0 2 9 # bridge / 1 2 3", WEIGHTED),
        ('0 2 9 # the "old, long bridge / 1 2 3#', WEIGHTED),
        ("from,to,weight # of bridges / 0,2,9 # old, long / 1,2,3", WEIGHTED),
        ("0 2 {} / 1 2 {}", PLAIN),
        ("0 2 {'weight': 9.0} / 1 2 {'weight': np.float64(3.0)}", WEIGHTED),
        ("0\t2\t{'weight': 1.125} / 1\t2\t{}", [[0, 2, 1.125], [1, 2, 1]]),
        ("0 2 9  /  1 2 3 ", WEIGHTED),
        ("0\t2 9 / 1 2\t3", WEIGHTED),
        ('"from" "to" "weight" / "1" 0 2 9 / "2" 1 2 3', WEIGHTED),
        ('"V1" "V2" / "1" 0 2 / "7" 1 2', PLAIN),
        ('"1" 0 2 / "2" 1 2', PLAIN),
        ("from to weight / 1 0 2 9 / 2 1 2 3", WEIGHTED),
        ("# Nodes: 3 Edges: 2 / # FromNodeId\tToNodeId / 0\t2 / 1\t2", PLAIN),
        ("# 0,1,5 / 0,2 / # 3,4 / 1,2", PLAIN),
        ("a,b / 0,2 / a,b / 1,2", PLAIN),
    ],
)
def test_what_is_clear_is_read_without_a_word(read, caplog, text, edges):
    assert (read(text), caplog.text) == (edges, "")


@pytest.mark.parametrize(
    ("text", "edges", "words"),
    [
        ("0,1,2 / 1,2,3", [[0, 1, 2], [1, 2, 3]], "taking line 1, '0,1,2', as an edge"),
        ("0,1 / 0,2", [[0, 1, 1], [0, 2, 1]], "taking line 1, '0,1', as an edge"),
        ("0,1,2 / 0.0,2.0,9.0 / 1.0,2.0,3.0", WEIGHTED, "as pandas' header"),
        ("0,1,2 / 1,0,5", [[0, 1, 5]], "as pandas' header"),
        ("source,target,year / 0,2,1990 / 1,2,2020", PLAIN, "ignoring the columns 'year'"),
        ("year,src,dst,weight / 1990,0,2,9 / 2020,1,2,3", WEIGHTED, "the columns 'year'"),
        ("source,target, / 0,2,9 / 1,2,3", PLAIN, "column 3, which has no name"),
        ("V1,V2,V3 / 0,2,9 / 1,2,3", WEIGHTED, "taking the columns as source, target, weight"),
        ("My own graph / 0 2 9 / 1 2 3", WEIGHTED, "taking line 1 as a title"),
        ("# trade rate graph / 0 2 9 / 1 2 3", WEIGHTED, "taking line 1 as a title"),
        ("O,1 / 0,2 / 1,2", PLAIN, "taking line 1, 'O,1', as a title"),
        ("3 / 0 2 / 1 2", PLAIN, "taking line 1, '3', as a title"),
        ("id,from,to / a,0,2 / #7,0,1 / b,1,2", PLAIN, "line 3, '#7,0,1', as a comment"),
        ("0 2 {'rate': 4} / 1 2 {'colour': '#f00'}", PLAIN, "attributes 'colour', 'rate'"),
    ],
)
def test_what_could_be_meant_otherwise_is_read_with_a_warning(read, caplog, text, edges, words):
    assert read(text) == edges
    assert words in caplog.text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("src,dst,year / 0,1,1990 / 1,2,2020", "the header 'src,dst,year' leaves open"),
        ("src dst year / 0 1 1990 / 1 2 2020", "the header 'src dst year' leaves open"),
        ("# a b year / 0 1 1990 / 1 2 2020", "the header 'a b year' leaves open"),
        ("id,a,b / 0,0,1 / 1,1,2", "the header 'id,a,b' leaves open"),
        ("source,weight / 0,1 / 1,2", "the header 'source,weight' leaves open"),
        ("0 2 NA / 1 2 3", "line 1: the edge 0, 2, nan has a bad weight"),
        ("NA 2 1 / 1 2 3", "line 1: the edge nan, 2, 1 does not join"),
        ("0,2,heavy / 1,2,3", "line 1: 'heavy' under weight"),
        ("0,x,2 / 1,2,3", "line 1: 'x' under target"),
        ("0 2 / 1 2 3", "line 2: it has 3 cells but the first row has 2"),
        ("0 1 2 3 / 1 2 3", "line 1: it has 4 cells and no header"),
        ("0,2 / source,target / 1,2", "line 1: these numbers stand above the header"),
        ('from,to,note / 0,1,"old / 1,2,new', "line 2: a quote opens here"),
        ("0 1 {'weight': print(1)}", "line 1: 'print(1)' under weight"),
        ("alice bob / bob carol", "agents are numbered"),
        ("alice bob {} / bob carol {}", "agents are numbered"),
        ("source,target / alice,bob", "line 2: 'alice' under source is not a number; agents are"),
        ("name,friend,weight / Ann,Bo,2", "agents are numbered"),
    ],
)
def test_what_is_unclear_is_refused(read, text, words):
    with pytest.raises(sweep.InputError, match=re.escape(words)):
        read(text)


def spec(**economy):
    agents = [{"kind": "cobb-douglas", "count": 3}]
    return sweep.Spec(agents=agents, grid={"M": 3, "G1": 3}, economy=economy)


def test_python_gives_edges_in_many_forms(tmp_path):
    frame = pd.DataFrame(WEIGHTED, columns=["source", "target", "weight"])
    frame.to_csv(tmp_path / "e.csv")
    turned = frame[["weight", "target", "source"]]
    graph = nx.from_pandas_edgelist(frame, edge_attr=True)
    for given in (
        *(tmp_path / "e.csv", np.array(WEIGHTED), pd.DataFrame(WEIGHTED), tuple(WEIGHTED)),
        *(turned, turned.set_index(["source", "target"]), turned.to_dict("list")),
        *(turned.to_dict("records"), turned.to_records(index=False), list(turned.itertuples())),
        *(graph, graph.edges(data=True), graph.edges(data="weight"), nx.relabel_nodes(graph, str)),
    ):
        assert spec(graph=given).economy.graph.rows.tolist() == WEIGHTED
    assert spec(graph=graph.edges).economy.graph.rows.tolist() == PLAIN


@pytest.mark.parametrize(
    ("graph", "words"),
    [
        (nx.path_graph(["Ann", "Bo", "Cy"]), "agents are numbered"),
        (nx.grid_2d_graph(1, 3), "agents are numbered"),
        (pd.DataFrame({"source": ["Ann"], "target": ["Bo"]}), "agents are numbered"),
        (pd.DataFrame({"src": [0], "dst": [1], "year": [1990]}), "'src,dst,year' leaves open"),
        (nx.empty_graph(3), "no edges"),
        (np.ones((4, 4)), "write each edge as"),
        ([0, 1], "write each edge as"),
        ({(0, 1): 2.0}, "not a table"),
    ],
)
def test_python_edges_that_cannot_be_read(graph, words):
    with pytest.raises(sweep.InputError, match=f"economy.graph: .*{words}"):
        spec(graph=graph)


@pytest.mark.parametrize(
    ("text", "warned"),
    [
        ("0,2,3\n1,3,2\n2,1,2\n3,0,1\n", True),
        ("2,4,3\n5,3,2\n9,1,2\n", True),  # the index of a table that was filtered
        ("0,2,1\n1,0,1\n", True),
        ("0 2 {}\n1 3 {}\n2 3 {}\n", False),
        ("0,2,3.5\n1,3,2\n2,1,2.5\n", False),
        ("0,2,3\n0,3,2\n2,1,2\n", False),
        ("source,target,weight\n0,2,3\n1,3,2\n", False),
    ],
)
def test_a_first_column_that_may_be_an_index_brings_a_warning(tmp_path, caplog, text, warned):
    (path := tmp_path / "edges.csv").write_text(text)
    edge_list(path)
    assert ("as source, target and weight, though the first counts" in caplog.text) == warned


def test_the_header_that_the_warning_asks_for_skips_the_index(tmp_path):
    (path := tmp_path / "edges.csv").write_text("index,source,target\n0,2,3\n1,0,1\n")
    assert edge_list(path).rows.tolist() == [[0, 1, 1], [2, 3, 1]]
