"""Whatever pandas, NumPy, NetworkX and openpyxl write by default reads back, row for row."""

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import sweep
from sweep.inputs.edges import edge_list
from sweep.inputs.tables import read_readings, read_table

seeded = settings(
    max_examples=8,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
positive = st.floats(1e-9, 1e9) | st.integers(1, 5000) | st.sampled_from([1.125, 2.0, 250.375])
pairs = st.lists(st.integers(0, 5) | st.integers(0, 2000), min_size=2, max_size=2, unique=True)
edge_lists = st.lists(
    st.tuples(pairs, positive), min_size=1, max_size=6, unique_by=lambda e: frozenset(e[0])
).map(lambda edges: [(*pair, weight) for pair, weight in edges])


def to_workbook(frame, path, header=True):
    book = openpyxl.Workbook()
    for row in [list(frame)] * header + frame.astype(object).to_numpy().tolist():
        book.active.append([None if pd.isna(cell) else cell for cell in row])
    book.save(path)


def savetxt(frame, path, delimiter=" "):
    np.savetxt(path, frame, delimiter=delimiter, header=delimiter.join(frame))


def graph_of(frame):
    return nx.from_pandas_edgelist(frame, edge_attr="weight" in frame or None)


NAMED = {
    "pandas.csv": lambda frame, path: frame.to_csv(path),
    "pandas.csv.gz": lambda frame, path: frame.to_csv(path),
    "pandas.csv.xz": lambda frame, path: frame.to_csv(path),
    "no-index.csv": lambda frame, path: frame.to_csv(path, index=False),
    "pandas.xlsx": lambda frame, path: frame.to_excel(path),
    "pandas.parquet": lambda frame, path: frame.to_parquet(path),
    "numpy.txt": savetxt,
    "numpy.csv.gz": lambda frame, path: savetxt(frame, path, ","),
    "openpyxl.xlsx": to_workbook,
}
UNNAMED = {
    "bare-pandas.csv": lambda frame, path: pd.DataFrame(frame.to_numpy()).to_csv(path),
    "bare-pandas.xlsx": lambda frame, path: pd.DataFrame(frame.to_numpy()).to_excel(path),
    "bare-numpy.txt": lambda frame, path: np.savetxt(path, frame),
    "bare-openpyxl.xlsx": lambda frame, path: to_workbook(frame, path, header=False),
    "networkx.txt": lambda frame, path: nx.write_edgelist(graph_of(frame), path),
    "networkx.bz2": lambda frame, path: nx.write_edgelist(graph_of(frame), path),
    "weighted.gz": lambda frame, path: nx.write_weighted_edgelist(graph_of(frame), path),
    "via-pandas.csv": lambda frame, path: nx.to_pandas_edgelist(graph_of(frame)).to_csv(path),
}


@pytest.mark.parametrize("name", NAMED | UNNAMED)
@seeded
@given(edges=edge_lists, weighted=st.booleans())
def test_edge_lists(tmp_path, name, edges, weighted):
    frame = pd.DataFrame(edges, columns=["source", "target", "weight"]).iloc[:, : 2 + weighted]
    (NAMED | UNNAMED)[name](frame, tmp_path / name)
    wanted = sorted([min(i, j), max(i, j), weight if weighted else 1] for i, j, weight in edges)
    np.testing.assert_allclose(edge_list(tmp_path / name).rows, wanted, rtol=1e-15)


@pytest.mark.parametrize("name", NAMED)
@seeded
@given(data=st.data(), names=st.permutations(["M", "G1", "beta", "nu1"]), width=st.integers(1, 4))
def test_tables(tmp_path, name, data, names, width):
    value = positive | positive.map(lambda x: -x) | st.just(np.nan)
    rows = data.draw(st.lists(st.tuples(positive, *[value] * (width - 1)), min_size=1, max_size=5))
    frame = pd.DataFrame(rows, columns=names[:width])
    NAMED[name](frame, tmp_path / name)
    for table in (read_readings(tmp_path / name), read_table(tmp_path / name, names)):
        assert list(table) == list(frame)
        np.testing.assert_allclose(table, frame, rtol=1e-15)


@settings(seeded, max_examples=100)
@given(
    data=st.data(),
    delimiter=st.sampled_from(",;\t "),
    header=st.sampled_from(["", "source,target,weight", "a,b,weight", "# u,v,w"]),
    stray=st.sampled_from(["NA", "x", "", '"', '"8', "8 # x", "8,8", "{}", "8.", "#N/A", "8e"]),
)
def test_no_line_of_data_is_skipped_in_silence(tmp_path, caplog, data, delimiter, header, stray):
    """Spoil any one cell: the list is refused, or every line is an edge, or a warning names it."""
    rows = [[str(k), str(k + 10), "2.5"] for k in range(1, 5)]
    row = data.draw(st.integers(0, 3))
    rows[row][data.draw(st.integers(0, 2))] = stray
    lines = [header, *map(",".join, rows)]
    (tmp_path / "e").write_text("\n".join(lines).replace(",", delimiter))
    caplog.clear()
    try:
        edges = edge_list(tmp_path / "e")
    except sweep.InputError as error:
        assert "line" in str(error)
    else:
        assert len(edges.rows) == 4 or f"line {row + 2}" in caplog.text
