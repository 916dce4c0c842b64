"""Formulas, and what a workbook hides."""

import openpyxl
import pandas as pd
import pytest
import xlsxwriter

import sweep
from sweep.inputs.edges import edge_list
from sweep.inputs.tables import read_table


@pytest.fixture
def path(tmp_path):
    return tmp_path / "people.xlsx"


def etas(path):
    return read_table(path, ["eta"])["eta"].tolist()


def test_formulas_that_pandas_saves_by_xlsxwriter_are_refused(path):
    pd.DataFrame({"eta": ["=1+1", "=2+1"]}).to_excel(path, engine="xlsxwriter")
    with pytest.raises(sweep.InputError, match=r"line 2: '=1\+1'.* never calculated"):
        etas(path)


def test_they_do_no_harm_in_a_column_that_is_not_read(path):
    pd.DataFrame({"eta": [2, 3], "twice": ["=2*B2", "=2*B3"]}).to_excel(path, engine="xlsxwriter")
    assert etas(path) == [2, 3]


def test_a_saved_zero_among_other_saved_values_is_read(path):
    with xlsxwriter.Workbook(path) as book:
        (sheet := book.add_worksheet()).write("A1", "eta")
        sheet.write_formula("A2", "=1-1", None, 0)
        sheet.write_formula("A3", "=1+1", None, 2)
    assert etas(path) == [0, 2]


@pytest.mark.parametrize("method", ["write_array_formula", "write_dynamic_array_formula"])
@pytest.mark.parametrize("saved", [True, False])
def test_an_array_formula_is_read_if_its_values_were_saved(path, method, saved):
    with xlsxwriter.Workbook(path) as book:
        (sheet := book.add_worksheet()).write_row("A1", ["other", "eta"])
        getattr(sheet, method)("A2:B3", "={1,2;3,5}", None, int(saved))
        for cell, value in {"B2": 2, "A3": 3, "B3": 5}.items() if saved else ():
            sheet.write_number(cell, value)
    if saved:
        assert etas(path) == [2, 5]
    else:
        with pytest.raises(sweep.InputError, match="never calculated"):
            etas(path)


def with_a_hidden_sheet(path, hidden, visible):
    book = openpyxl.Workbook()
    for sheet, rows in ((book.active, hidden), (book.create_sheet("shown"), visible)):
        for row in rows:
            sheet.append(row)
    book.active = 1
    book.worksheets[0].sheet_state = "hidden"
    book.save(path)
    return path


def test_a_visible_table_wins_over_a_hidden_one(path, caplog):
    assert etas(with_a_hidden_sheet(path, [["eta"], [9]], [["eta"], [2]])) == [2]
    assert "reading the sheet 'shown', and not 'Sheet' (hidden)" in caplog.text
    edges = edge_list(with_a_hidden_sheet(path, [["source", "target"], [5, 6]], [[1, 2], [2, 3]]))
    assert edges.rows[:, 0].tolist() == [1, 2]


def test_a_hidden_table_is_read_if_there_is_no_other(path, caplog):
    assert etas(with_a_hidden_sheet(path, [["eta"], [9]], [["Some notes"]])) == [9]
    assert "reading the hidden sheet" in caplog.text


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
def test_hidden_rows_are_read_with_a_warning(path, caplog, engine):
    with pd.ExcelWriter(path, engine=engine) as writer:
        pd.DataFrame({"eta": [2, 7, 3]}).to_excel(writer, index=False)
        if engine == "openpyxl":
            writer.sheets["Sheet1"].row_dimensions[3].hidden = True
        else:
            writer.sheets["Sheet1"].set_row(2, options={"hidden": True})
    assert etas(path) == [2, 7, 3]
    assert "hidden or filtered out too (1, from row 3)" in caplog.text
