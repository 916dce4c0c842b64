"""Tables from statistics packages and spreadsheets, and tables with a row for each agent."""

import gzip
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sweep
from analysis.tidy import tidy
from sweep import limits
from sweep.inputs.tables import read_readings, read_table
from tests.helpers import table_of

ROWS = [[500, 6], [1000, 3]]


@pytest.fixture
def file(tmp_path):
    def file(text):
        (tmp_path / "t.txt").write_text(text.replace(" / ", "\n") + "\n")
        return tmp_path / "t.txt"

    return file


@pytest.mark.parametrize(
    "text",
    [
        "G1 nu1 run / 500 6 a / 1000 3 b",
        "Both G1 and nu1 are here / run G1 nu1 / 1 500 6 / 2 1000 3",
        '"G1" "nu1" / "1" 500 6 / "2" 1000 3',
        "     G1  nu1 / 0   500    6 / 1  1000    3",
        "G1 nu1  / 500 6  / 1000 3 # the last",
        'G1,nu1,note / 500,6,"in two, or / 3 lines" / 1000,3,run #2',
        "run,G1,nu1 / no. #1,500,6 / no. #2,1000,3",
    ],
)
def test_readings_with_more_than_we_need(file, text):
    assert read_readings(file(text)).to_numpy().tolist() == ROWS


def test_a_status_keeps_its_text(file):
    table = read_readings(file("G1,nu1,status / 500,6,failed: see #3 / 1000,3,ok"))
    assert table["status"].tolist() == ["failed: see #3", "ok"]


def test_a_status_like_a_formula_reads_back_from_our_own_csv(tmp_path):
    table = table_of([[1], [5, 6], [5, 6]]).assign(status=['=HYPERLINK("x")', "ok", "ok", "'tis"])
    sweep.analyse(table, tmp_path, figures=False)
    assert list(read_readings(tmp_path / "readings.csv")["status"]) == list(table["status"])


@pytest.mark.parametrize("blank", [".", ".a", "missing", "NA", "<NA>", "--"])
@pytest.mark.parametrize("text", ["G1,nu1 / 5,6.5 / 9,{}", "G1;nu1 / 5;6,5 / 9;{}"])
def test_blanks(file, text, blank):
    frame = pd.DataFrame({"G1": [5, 9], "nu1": [6.5, blank]})
    for source in (file(text.format(blank)), frame):
        np.testing.assert_array_equal(read_readings(source), [[5, 6.5], [9, np.nan]])


@pytest.mark.parametrize(
    "text",
    [
        "keep / 0.5 / 0.125",
        "Keep / 0,5 / 0,125",
        "keep, / 0.5, / 0.125,",
        "# keep / 5e-1 / 1.25e-1",
        ",keep / 0,0.5 / 1,0.125",
        "name keep / Ann 0.5 / Bo 0.125",
        '"keep" / "1" 0.5 / "2" 0.125',
        "What they keep, by agent / keep / 0.5 / 0.125",
    ],
)
def test_a_table_of_one_column(file, text):
    assert read_table(file(text), ["keep", "eta"]).to_dict("list") == {"keep": [0.5, 0.125]}


def test_a_blank_among_counted_rows_is_not_lost_in_silence(file, caplog):
    np.testing.assert_array_equal(
        read_table(file('eta / 2.125 / ""'), ["eta"]), [[2.125], [np.nan]]
    )
    assert len(read_table(file("eta / 2 /  / 3"), ["eta"])) == 2
    assert "such as line 3, do not count" in caplog.text


def test_names_that_differ_in_case_alone(file):
    table = read_table(file("A,a,Keep Rate / 1,2,3"), ["a", "A", "keep_rate"])
    assert table.to_dict("list") == {"A": [1], "a": [2], "keep_rate": [3]}


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path / "t.xlsx")
    return path / "t.xlsx"


def test_a_workbook_is_read_from_the_sheet_that_has_the_table(tmp_path, caplog):
    rows = [["Two\nlines"], [], [None, "G1", "nu1"], [None, 500, 6.125], [None, "1000", None]]
    table = read_readings(workbook(tmp_path, notes=[["by me"]], data=rows))
    np.testing.assert_array_equal(table.reset_index(), [[4, 500, 6.125], [5, 1000, np.nan]])
    assert "reading the sheet 'data', and not 'notes'" in caplog.text


@pytest.mark.parametrize(
    ("row", "words"),
    [(["=A2*2", "=B2/2"], "line 3: '=A2*2' under G1"), ([1000, "3,5"], "use one decimal mark")],
)
def test_a_workbook_is_not_guessed_at(tmp_path, row, words):
    with pytest.raises(sweep.InputError, match=re.escape(words)):
        read_readings(workbook(tmp_path, data=[["G1", "nu1"], [500, 6.125], row]))


def test_compressed_files_are_whole_and_within_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_BYTES", 10_000)
    packed = gzip.compress(b"G1,nu1\n" + b"500,6\n" * 2000)
    for content, words in ((packed, "over the limit"), (packed[:30], "cut short")):
        (tmp_path / "t.gz").write_bytes(content)
        with pytest.raises(sweep.InputError, match=words):
            read_readings(tmp_path / "t.gz")


@pytest.mark.parametrize(
    "rounded", [np.float32, lambda x: float(f"{x:.10g}"), lambda x: float(f"{x:g}")]
)
def test_totals_that_differ_by_rounding_are_merged_with_a_note(caplog, rounded):
    levels = np.geomspace(100, 400, 5)
    clean = table_of([[1000.1], levels, levels], noise=0.01)
    mixed = clean.copy()
    for k, name in enumerate(["M", "G1", "G2"]):
        mixed.loc[k::3, name] = [float(rounded(x)) for x in mixed.loc[k::3, name]]
    got, wanted = sweep.analyse(mixed).entropy["S"], sweep.analyse(clean).entropy["S"]
    np.testing.assert_allclose(got, wanted, rtol=1e-4, atol=0.01, equal_nan=False)
    assert re.search(r"G1: taking 141.421\d* as 141.421\d*, as they differ", caplog.text)


@pytest.mark.parametrize("others", [[5], [5, 6, 7], [5, 5.000001]])
def test_a_fine_grid_is_not_merged(caplog, others):
    table = table_of([[1000], [1e7, 1e7 + 1, 1e7 + 2], others])
    assert tidy(table)[["G1", "G2"]].equals(table[["G1", "G2"]])
    assert not caplog.text


def test_a_point_given_twice_under_two_roundings_is_named():
    table = table_of([[1000], [100, 100 * 2**0.5], [5, 6, 7]])
    again = pd.concat([table, table.tail(1).astype(np.float32).astype(float)])
    with pytest.raises(sweep.InputError, match="has more than one row"):
        tidy(again)


@pytest.mark.parametrize("mark", ["'", "\u2019", " ", "\u202f"])
def test_any_number_of_groups_of_thousands_is_read(tmp_path, mark):
    text = "eta;alpha\n1'000'000;2\n12'345'678'901.5;3\n".replace("'", mark)
    (path := tmp_path / "people.csv").write_text(text, "utf-8")
    assert read_table(path, ["eta", "alpha"])["eta"].tolist() == [1e6, 12345678901.5]
