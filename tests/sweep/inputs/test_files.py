"""Files as people save them give the same result, or a message that names the cause."""

import re

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep import limits
from sweep.files import text_of
from sweep.inputs.edges import edge_list
from sweep.spec import presets
from sweep.spec.reading import read_toml
from tests.helpers import command, table_of

TABLE = table_of([[1000], [500, 1250.5, 2500], [500, 1000, 2000]], noise=0.01).round(6)
CSV = TABLE.assign(status="ok").to_csv(index=False)
EDGES = "source,target,weight\n0,1,1.5\n1,2,0.25\n2,3,2\n"


def rows(change):
    return lambda text: "\n".join(change(text.splitlines())).encode()


ENCODINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: ("# Études\n" + text).encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
}
LAYOUTS = {
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "quoted decimal commas": lambda text: re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', text).encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "spaces": lambda text: text.replace(",", "   ").encode(),
    "as NumPy saves": lambda text: ("# " + text.replace(",", " ")).encode(),
    "upper case": rows(lambda lines: [lines[0].upper(), *lines[1:]]),
    "stray spaces": lambda text: text.replace(",", " , ").encode(),
    "title": lambda text: ("My data, 2 runs; May\n,,\n" + text + ",,\n").encode(),
    "trailing commas": lambda text: text.replace("\n", ",\n").encode(),
    "reversed": rows(lambda lines: [lines[0], *lines[:0:-1]]),
    "index column": rows(lambda lines: [f"{k or ''},{line}" for k, line in enumerate(lines)]),
}


@pytest.mark.parametrize("variant", ENCODINGS | LAYOUTS)
@pytest.mark.long
def test_tables_and_edge_lists(tmp_path, variant):
    path, save = tmp_path / "file.csv", (ENCODINGS | LAYOUTS)[variant]
    path.write_bytes(save(CSV))
    pd.testing.assert_frame_equal(
        sweep.analyse(path).entropy, sweep.analyse(TABLE).entropy, check_exact=True
    )
    path.write_bytes(save(EDGES))
    assert edge_list(path).rows.tolist() == [[0, 1, 1.5], [1, 2, 0.25], [2, 3, 2]]


@pytest.mark.parametrize("variant", [*ENCODINGS, "headers"])
def test_specs(tmp_path, variant):
    text = presets.commented("satiable")
    shout = text.replace("[grid]", "[ Grid ]").replace("G1 =", "g1 =").replace("count", "COUNT")
    (tmp_path / "spec.toml").write_bytes(
        ENCODINGS[variant](text) if variant in ENCODINGS else shout.encode()
    )
    assert sweep.Spec.read(tmp_path / "spec.toml") == sweep.Spec.read("satiable")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_short_spec_is_decoded_and_only_windows_1252_brings_a_warning(tmp_path, caplog, encoding):
    (tmp_path / "s.toml").write_text('name = "Müller €"\n', encoding)
    assert read_toml(tmp_path / "s.toml") == {"name": "Müller €"}
    assert ("Windows-1252" in caplog.text) == (encoding == "cp1252")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "code",
    [
        'x = "\N{MINUS SIGN}1.5"\n',
        "x = 2  # \N{MULTIPLICATION SIGN}\n",
        "def f(m):\n    return m**2  # Ö Ö\n",
        '# coding: cp1252\nx = "·"\n',
        'x = """\n```\n\N{NO-BREAK SPACE}\ufeff\n```\n"""\n',
    ],
)
def test_code_in_a_spec_comes_through_to_the_character(tmp_path, code, encoding):
    (tmp_path / "s.toml").write_text(f"source = '''\n{code}'''\n", encoding)
    assert read_toml(tmp_path / "s.toml") == {"source": code}


@pytest.mark.parametrize(
    "data",
    [
        "G1,nu1\n500,6\n".encode("utf-16")[:-1],
        "G1,nu1\n500,6\n".encode("utf-32"),
        "G1,nu1\n500,6\n".encode("utf-8-sig") + "# é\n".encode("cp1252"),
        b"G1,nu1\n50\x000,6\n",
    ],
)
def test_damaged_text_is_refused(tmp_path, data):
    with pytest.raises(sweep.InputError, match="not a text file, or is damaged"):
        text_of(data, tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("```toml\n[run]\n```\n", "line 1.*remove the lines of backticks"),
        ("[run]\n\N{NO-BREAK SPACE}seed = 1\n", "line 2.*no-break spaces"),
    ],
)
def test_what_a_web_page_adds_to_a_spec_is_named(tmp_path, text, words):
    (tmp_path / "s.toml").write_text(text, "utf-8")
    with pytest.raises(sweep.InputError, match=words):
        sweep.Spec.read(tmp_path / "s.toml")


def test_thousands_marks_are_read_where_the_file_settles_them(tmp_path):
    (tmp_path / "t.csv").write_text(
        "G1;nu1\n500;6,5\n1.000;3,25\n2 000;\N{MINUS SIGN}1,500\n", "utf-8"
    )
    readings = sweep.analyse(tmp_path / "t.csv").readings
    assert readings[["G1", "nu1"]].to_numpy().tolist() == [[500, 6.5], [1000, 3.25], [2000, -1.5]]


def test_an_edge_list_needs_no_header_or_weights_and_may_list_both_directions(tmp_path):
    (tmp_path / "e.txt").write_text("0 1\n1 0\n2 1\n")
    assert edge_list(tmp_path / "e.txt").rows.tolist() == [[0, 1, 1], [1, 2, 1]]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("G1;nu1\n500;6\n1.000;3\n", "line 3: the mark in '1.000' could be decimal or"),
        ("G1;nu1\n500;6,5\n1000;3.25\n", "use one decimal mark"),
        ("G1,nu1\n500,6,5\n1000,3,2\n", "line 2: it has 3 cells but the header has 2"),
        ("G1,nu1\n500,6\n1000,three\n", "line 3: 'three' under nu1 is not a number"),
        ("G1,nu1\n500,6\n500,3\n", "G1 = 500 has more than one row"),
        ("G1,nu1,NU1\n500,6,6\n", "two columns for nu1"),
        ("G1,G2,nu1\n500,1,6\n600,2,5\n", "G2 varies but there is no column nu2"),
        ("G1,nu1,nu1_err\n500,6,-1\n", "nu1_err: -1.0 is negative"),
        ("G1,nu1\n0,6\n", "G1, line 2: 0.0 is not a total"),
        ("G1,nu1\n#DIV/0!,6\n600,5\n", "line 2: '#DIV/0!' under G1"),
        ("G1,nu1\n", "no rows"),
        ("", "such as M, G1"),
        ("G1,nu1\n500,6\0\n", "such as M, G1"),  # these bytes are also a line of UTF-16
        ("PK\3\4\0\0", "not a text file"),
        ("```csv\nG1,nu1\n500,6\n```\n", "line 4: it has 1 cells"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(tmp_path, content, words):
    (tmp_path / "t.csv").write_text(content)
    with pytest.raises(sweep.InputError, match=re.escape(words)):
        sweep.analyse(tmp_path / "t.csv")


def test_a_decimal_comma_in_a_spec_is_named(tmp_path):
    (tmp_path / "s.toml").write_text("[run]\nprecision = 0,002\n")
    with pytest.raises(sweep.InputError, match=r"line 2.*decimals with a point"):
        sweep.Spec.read(tmp_path / "s.toml")


def test_oversized_files_are_refused_unread(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(limits.TABLE_BYTES + 1)
    for read in (sweep.analyse, sweep.Spec.read, edge_list):
        with pytest.raises(sweep.InputError, match="over the limit"):
            read(tmp_path / "huge")


@pytest.mark.long
def test_the_command_analyses_a_table_and_overwrites_nothing_of_the_users(tmp_path):
    TABLE.to_parquet(tmp_path / "readings.parquet")
    refused = command("analyse", tmp_path / "readings.parquet", "--out", tmp_path)
    assert (refused.returncode, "would be overwritten" in refused.stderr) == (2, True)
    done = command(
        "analyse", tmp_path / "readings.parquet", "--out", tmp_path / "out", "--agents", 1000
    )
    assert done.returncode == 0
    np.testing.assert_array_equal(
        sweep.load(tmp_path / "out").entropy, sweep.analyse(TABLE).entropy
    )
