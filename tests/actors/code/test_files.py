import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from actors.code import bundle
from actors.code.bundle import Code, Origin
from actors.code.copies import place_of
from actors.code.proxy import Proxy
from actors.utilities.arguments import arguments_of
from analysis.errors import InputError
from tests.own_code import called, code_of, write

HERE = "import os, sys, numpy as np\nfrom pathlib import Path\nHERE = Path(__file__).parent\n"
SEVEN = np.float64(7).tobytes()
LAYOUTS = {
    "module": ("from Helper import X", {"Helper.py": "from deep import X", "deep.py": "X = 7"}),
    "relative": ("from .helper import X", {"helper.py": "X = 7"}),
    "package": (
        "from pkg.a import X",
        {"pkg/__init__.py": "", "pkg/a.py": "from .b import X", "pkg/b.py": "X = 7"},
    ),
    "namespace": ("from pkg import a\nX = a.X", {"pkg/a.py": "X = 7"}),
    "by name": ("import importlib\nX = importlib.import_module('h').X", {"h.py": "X = 7"}),
    "own path": ("sys.path.append(str(HERE / 'lib'))\nfrom h import X", {"lib/h.py": "X = 7"}),
    "latin-1": ("from h import X", {"h.py": b"# coding: latin-1\r\nX = ord('\xe9') - 226\r\n"}),
    "binary": ("X = np.fromfile(HERE / 'data' / 'x.bin')[0]", {"data/x.bin": SEVEN}),
    "bare name": ("X = np.loadtxt('x.txt')", {"x.txt": "7\n"}),
    "joined": ("X = np.loadtxt(os.path.dirname(__file__) + '/x.txt')", {"x.txt": "7"}),
    "formatted": ("X = np.loadtxt(f'{HERE}/x{1 + 1}.txt')", {"x2.txt": "7"}),
    "pattern": ("X = sum(map(np.loadtxt, HERE.glob('*.csv')))", {"a.csv": "3", "b.csv": "4"}),
    "computed": ("X = np.loadtxt(f'{chr(120)}{2}.txt')", {"x2.txt": "7"}),
    "converted": (
        "import pandas as pd\nX = pd.to_numeric(pd.read_csv(HERE / 'a.csv').keep)[0]",
        {"a.csv": "keep\n7\n"},
    ),
    "unheard": (
        "import pyarrow\nX = int(pyarrow.OSFile(str(HERE / 'a b.txt')).read(1))",
        {"a b.txt": "7"},
    ),
    "hides ours": ("from actors import X", {"actors.py": "X = 7"}),
    "circular": (
        "class A: pass\nimport h\nX = 7 * h.knows(A)",
        {"h.py": "def knows(a):\n from own import A\n return a is A"},
    ),
    "class like a module": (
        "from economy import Trader\nX = Trader.X",
        {
            "economy/__init__.py": "from .trader import Trader",
            "economy/trader.py": "class Trader: X = 7",
        },
    ),
    "suffix": ("X = np.loadtxt(Path(__file__).with_suffix('.csv'))", {"own.csv": "7"}),
    "line ends": ("X = len((HERE / 'x').read_bytes())", {"x": "a\r\nb\r\nc"}),
    "like base64": ("X = len((HERE / 'x').read_bytes())", {"x": "base64:"}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.long
def test_code_runs_without_its_files_and_changes_with_each(layout, tmp_path):
    source, files = LAYOUTS[layout]
    write(tmp_path / "a", files | {"own.py": f"{HERE}{source}\ndef f(): return X", "other.py": ""})
    code = code_of("a/own.py:f", tmp_path)
    assert [name for name, _ in code.files] == sorted(files)
    path, folder, ours = list(sys.path), Path.cwd(), sys.modules["actors"]
    assert called(code) == 7 and not place_of(code).mirror
    (tmp_path / "a").rename(tmp_path / "moved")
    assert code_of("moved/own.py:f", tmp_path).identity() == code.identity()
    with (tmp_path / "moved" / max(files)).open("a") as file:
        file.write("\n#")
    assert code_of("moved/own.py:f", tmp_path).identity() != code.identity()
    assert called(code) == 7
    assert (sys.path, Path.cwd(), sys.modules["actors"]) == (path, folder, ours)


@pytest.mark.parametrize("marked", [True, False], ids=["package", "folder"])
def test_a_file_is_one_module_by_each_of_its_names(tmp_path, marked):
    source = "class A: pass\ndef f():\n import own, pkg.own\n return own.A is pkg.own.A is A"
    write(tmp_path, {"pkg/own.py": source} | ({"pkg/__init__.py": ""} if marked else {}))
    assert called(code_of("pkg/own.py:f", tmp_path))


def test_modules_of_one_name_do_not_mix(tmp_path, monkeypatch):
    """The edits keep each file's size and second, which Python's cache of bytecode would miss."""
    monkeypatch.setitem(sys.modules, "helper", np)
    codes = []
    for x in (1, 2):
        write(tmp_path, {"own.py": "import helper\nf = lambda: helper.X", "helper.py": f"X = {x}"})
        codes.append(code_of("own.py:f", tmp_path))
        assert called(codes[-1]) == x
    assert [called(code) for code in codes] == [1, 2]
    assert sys.modules["helper"] is np and "own" not in sys.modules


@pytest.mark.parametrize(
    "source",
    [
        "from far import X",
        "X = np.loadtxt('far.txt')",
        "X = np.loadtxt(HERE.parent / 'lib' / 'far.txt')",
        "X = int(open(r'{}/lib/far.txt').read())",
        "X = np.loadtxt(r'{}/lib/far.txt')",
    ],
)
def test_a_file_from_elsewhere_goes_too(tmp_path, monkeypatch, source):
    source = f"{HERE}import sweep\n{source.format(tmp_path)}\nassert X == 7\nf = print"
    write(tmp_path, {"a/own.py": source, "lib/far.py": "X = 7", "lib/far.txt": "7"})
    monkeypatch.syspath_prepend(tmp_path / "lib")
    monkeypatch.chdir(tmp_path / "lib")
    code = code_of("a/own.py:f", tmp_path)
    assert len(code.identity()["files"]) == 1
    monkeypatch.chdir(tmp_path)
    shutil.rmtree(tmp_path / "lib")
    proxy = Proxy(code)
    proxy.call("load")
    assert not any(proxy.close().read.values())


def test_what_a_file_writes_is_not_part_of_it(tmp_path):
    source = (
        f"{HERE}with open(HERE / 'log.txt', 'a') as log: log.write('x')\n"
        "(HERE / 'log.txt').read_text()\nf = print"
    )
    write(tmp_path, {"own.py": source, "log.txt": ""})
    assert code_of("own.py:f", tmp_path, files=["*.txt"]).identity() == {"source": source}
    assert (tmp_path / "log.txt").read_text() == "x"


def test_files_can_be_listed(tmp_path):
    write(tmp_path, {"own.py": "f = print", "data/x": "7", "data/.hidden": ""})
    assert code_of("own.py:f", tmp_path, files=["data"]).files == (("data/x", "7"),)
    with pytest.raises(InputError, match=r"files: nothing beside own.py is called 'date'"):
        code_of("own.py:f", tmp_path, files=["date"])


def test_a_large_file_is_known_by_its_digest_and_must_be_on_the_node(tmp_path, monkeypatch):
    monkeypatch.setattr(bundle, "MOST_BYTES", 5)
    source = f"{HERE}X = len((HERE / 'big').read_text())\nf = lambda: X"
    write(tmp_path, {"own.py": source, "big": "1234567"})
    code = code_of("own.py:f", tmp_path)
    assert "1234567" not in code.contents.values() and "big" in code.identity()["files"]
    assert called(code, copy=True) == 7
    write(tmp_path, {"big": "7654321"})
    with pytest.raises(ValueError, match="big is too large to carry, and here it is missing or ed"):
        called(code)


@pytest.mark.parametrize("coding", ["koi8-r", "shift_jis", "cp1251"])
def test_source_is_decoded_by_its_coding_line(tmp_path, coding, caplog):
    write(tmp_path, {"own.py": f"# coding: {coding}\r\nf = lambda: 'рубль'\r\n".encode(coding)})
    code = code_of("own.py:f", tmp_path)
    assert called(code) == called(code, copy=True) == "рубль"
    assert not caplog.text


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_source_that_python_cannot_decode_is_refused(tmp_path, encoding):
    write(tmp_path, {"own.py": "\n\nf = lambda: 'Müller'\n".encode(encoding)})
    with pytest.raises(ValueError, match=r"cannot decode .*own.py.*save it as UTF-8"):
        code_of("own.py:f", tmp_path)


def test_arguments_are_read_from_a_module_in_any_encoding(tmp_path):
    module = "# coding: latin-1\ndef f(h, before): return 'é'".encode("latin-1")
    write(tmp_path, {"own.py": "from taste import f", "taste.py": module})
    assert arguments_of(code_of("own.py:f", tmp_path)) == {"before": False}


def test_a_missing_library_is_to_be_installed(tmp_path):
    write(tmp_path, {"own.py": "import networky.graphs"})
    with pytest.raises(ValueError, match=r"own.py, line 1.*`pip install networky`"):
        called(code_of("own.py:f", tmp_path))


@pytest.mark.parametrize("name", ["../x", "a/../../x", "{}/x", "..\\x", "C:x", ".. /x"])
def test_a_copy_stays_in_its_folder(name, tmp_path):
    name = name.format(tmp_path)
    origin = Origin("/../..", "..", outside=((name, "text"),))
    mirror = place_of(Code("own.py:f", "f = print", origin=origin)).mirror
    assert [path.read_text() for path in mirror.rglob("x")] == ["text"]
    assert not list(tmp_path.iterdir())


def test_what_a_library_reads_as_it_loads_is_its_own(tmp_path, monkeypatch):
    library = f"open({str(tmp_path / 'fonts.txt')!r}).close()"
    files = {"site-packages/lib.py": library, "fonts.txt": "", "own.py": "import lib\nf = print"}
    write(tmp_path, files)
    monkeypatch.syspath_prepend(tmp_path / "site-packages")
    assert not code_of("own.py:f", tmp_path).contents
