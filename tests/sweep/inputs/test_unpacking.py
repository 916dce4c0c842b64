"""A file's name tells how it is packed and what it holds, and a large one is streamed."""

import gzip
import tracemalloc
import zipfile

import pandas as pd
import pytest

import sweep
from sweep import limits
from sweep.inputs.tables import read_readings
from sweep.records import chunks
from sweep.records.layout import Layout

TABLE = pd.DataFrame({"G1": [500.0, 1000.0], "nu1": [6.5, 3.25]})
CSV = TABLE.to_csv(index=False).encode()


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def record_in(path):
    return pd.concat(chunks.chunks_of(path, Layout(["Wealth"], {}).known))


@pytest.mark.parametrize("name", ["t.csv.gz", "t.CSV.GZ", "t.bz2", "t.csv.xz", "t.csv.zip"])
def test_a_compressed_table_is_unpacked_by_its_name(tmp_path, name):
    TABLE.to_csv(tmp_path / name, index=False)
    assert read_readings(tmp_path / name).to_dict("list") == TABLE.to_dict("list")


def test_the_name_of_the_packed_file_tells_its_format(tmp_path):
    parquet = TABLE.to_parquet()
    (tmp_path / "t.parquet.gz").write_bytes(gzip.compress(parquet))
    zipped(tmp_path / "t.zip", {"t/": "", "t/t.PARQUET": parquet, "__MACOSX/t/._t.PARQUET": "x"})
    for name in ("t.parquet.gz", "t.zip"):
        assert read_readings(tmp_path / name).to_dict("list") == TABLE.to_dict("list")


@pytest.mark.parametrize("read", [read_readings, record_in])
@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("t.csv", gzip.compress(CSV, mtime=0), "end its name as its format requires"),
        ("t.csv", TABLE.to_parquet(), "end its name as its format requires"),
        ("t.csv.gz", CSV, "not what its name says"),
        ("t.csv.xz", CSV, "not what its name says"),
        ("t.zip", CSV, "not what its name says"),
        ("t.xlsx", CSV, "not a whole .xlsx workbook"),
        ("t.parquet", b"PAR1 cut short", "Parquet"),
    ],
    ids=["gzip", "parquet", "not gzip", "not xz", "not zip", "not xlsx", "not parquet"],
)
def test_a_file_that_is_not_what_its_name_says_is_refused(tmp_path, read, name, content, words):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(sweep.InputError, match=words):
        read(tmp_path / name)


def test_an_archive_of_several_files_is_refused(tmp_path):
    with pytest.raises(sweep.InputError, match="holds 2 files"):
        read_readings(zipped(tmp_path / "t.zip", {"a.csv": CSV, "b.csv": CSV}))


def test_a_small_archive_is_not_unpacked_far_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_BYTES", 1_000_000)
    path = zipped(tmp_path / "t.zip", {"t.csv": b"1" * 50_000_000})
    tracemalloc.start()
    try:
        with pytest.raises(sweep.InputError, match="over the limit"):
            read_readings(path)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 10_000_000


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_record_keeps_its_names_wherever_its_first_part_ends(tmp_path, monkeypatch, encoding):
    names = ["Müller €", "Möller €", "Zoë"] * 3
    rows = "".join(f"{step},{name},1.5\n" for step, name in enumerate(names))
    (tmp_path / "r.csv").write_text(f"Step,AgentID,Wealth\n{rows}", encoding)
    for size in range(70, 100):
        monkeypatch.setattr(chunks, "_HEAD_BYTES", size)
        assert record_in(tmp_path / "r.csv")["AgentID"].tolist() == names


def test_names_stay_apart_if_only_the_end_of_a_record_shows_its_encoding(tmp_path):
    rows = "0,Lee,1\n" * 10_000 + "0,Müller,2\n0,Möller,3\n"
    (tmp_path / "r.csv").write_text(f"Step,AgentID,Wealth\n{rows}", "cp1252")
    record = record_in(tmp_path / "r.csv")
    assert (record["AgentID"].nunique(), record["Wealth"].sum()) == (3, 10_005)
