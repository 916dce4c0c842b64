import linecache
import pickle
import subprocess
import sys
import tomllib
import types
from pathlib import Path

import numpy as np
import pytest
import tomli_w

from actors.code import Code
from analysis.errors import InputError
from sweep.inputs.code import read_code


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)


def code_of(given, folder=Path(), **more):
    """As it comes back from a saved spec."""
    section = {"model": given} | more
    read_code(section, "model", folder)
    section = tomllib.loads(tomli_w.dumps(section, multiline_strings=True))
    files = tuple(map(tuple, section.get("files", ())))
    return pickle.loads(pickle.dumps(Code(section["model"], section["source"], files)))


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
    "pattern": ("X = len(list(HERE.glob('*.csv'))) + 5", {"a.csv": "", "b.csv": ""}),
    "suffix": ("X = np.loadtxt(Path(__file__).with_suffix('.csv'))", {"own.csv": "7"}),
    "line ends": ("X = len((HERE / 'x').read_bytes())", {"x": "a\r\nb\r\nc"}),
    "like base64": ("X = len((HERE / 'x').read_bytes())", {"x": "base64:"}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_code_runs_without_its_files_and_changes_with_each(layout, tmp_path):
    source, files = LAYOUTS[layout]
    write(tmp_path / "a", files | {"own.py": f"{HERE}{source}\ndef f(): return X", "other.py": ""})
    code = code_of("a/own.py:f", tmp_path)
    assert [name for name, _ in code.files] == sorted(files)
    for name in files:
        before = code_of("a/own.py:f", tmp_path).identity()
        with (tmp_path / "a" / name).open("a") as file:
            file.write("\n#")
        assert code_of("a/own.py:f", tmp_path).identity() != before
    (tmp_path / "a").rename(tmp_path / "gone")
    path, folder = list(sys.path), Path.cwd()
    assert code.load()() == 7
    assert (sys.path, Path.cwd()) == (path, folder)


def test_modules_of_one_name_do_not_mix(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "helper", np)
    codes = []
    for x in (1, 2):
        source = "import helper\ndef f():\n import late\n return helper.X, late.X"
        write(tmp_path, {"own.py": source, "helper.py": f"X = {x}", "late.py": f"X = {-x}"})
        codes.append(code_of("own.py:f", tmp_path))
    for x in (1, 2, 1):
        with codes[x - 1].inside():
            assert codes[x - 1].load()() == (x, -x)
    assert sys.modules["helper"] is np and "late" not in sys.modules


def test_a_module_elsewhere_on_the_path_goes_too(tmp_path, monkeypatch):
    write(tmp_path, {"a/own.py": "import numpy, sweep, far", "lib/far.py": "X = 7"})
    monkeypatch.syspath_prepend(tmp_path / "lib")
    assert code_of("a/own.py:f", tmp_path).files == (("far.py", "X = 7"),)


def test_a_file_in_the_working_folder_goes_too(tmp_path, monkeypatch):
    write(tmp_path, {"a/own.py": "f = open('x.txt').read", "x.txt": "7"})
    monkeypatch.chdir(tmp_path)
    assert code_of("a/own.py:f").files == (("x.txt", "7"),)


def test_what_a_file_writes_or_does_as_a_script_is_not_part_of_it(tmp_path):
    source = (
        "'notes.txt'\ndef f(): open('log.txt', 'a')\n"
        "if __name__ == '__main__':\n import driver\n run('spec.toml')"
    )
    write(tmp_path, dict.fromkeys(["notes.txt", "log.txt", "driver.py", "spec.toml"], ""))
    write(tmp_path, {"own.py": source})
    assert code_of("own.py:f", tmp_path).identity() == {"source": source}


def test_files_that_the_code_does_not_name_can_be_listed(tmp_path):
    write(tmp_path, {"own.py": "f = open('atad'[::-1] + chr(47) + chr(120)).read", "data/x": "7"})
    with pytest.raises(ValueError, match=r"FileNotFoundError.*own.py, line 1.*files = \["):
        code_of("own.py:f", tmp_path).load()
    assert code_of("own.py:f", tmp_path, files=["data"]).load()() == "7"
    with pytest.raises(InputError, match=r"files: nothing beside own.py is called 'date'"):
        code_of("own.py:f", tmp_path, files=["date"])


def test_a_file_that_cannot_go_along_is_named(tmp_path, caplog):
    write(tmp_path, {"a/own.py": f"open('../x.txt'), open(r'{tmp_path}/y')", "x.txt": "", "y": ""})
    assert not code_of("a/own.py:f", tmp_path).files
    assert "x.txt, which is not beside it" in caplog.text and "y in full" in caplog.text


@pytest.mark.parametrize("name", ["../x", "a/../../x", "{}/x", "..\\x", "C:x", "", ".. /x"])
def test_stored_names_stay_in_their_folder(name, tmp_path):
    with pytest.raises(ValueError, match="not within"):
        Code("own.py:f", "f = print", ((name.format(tmp_path), "text"),)).load()
    assert not list(tmp_path.iterdir())


def cell(text, kept=True):
    """Run text as a notebook does, or as Python's prompt does, which keeps no source."""
    name = f"<ipython-input-{len(linecache.cache)}>"
    if kept:
        linecache.cache[name] = (len(text), None, text.splitlines(True), name)
    sys.modules["cells"] = notebook = types.ModuleType("cells")
    exec(compile(text, name, "exec"), vars(notebook))
    return notebook.f


CELLS = {
    "constant": "import math\nA = 7\ndef g(): return math.floor(A)\ndef f(): return g()",
    "closure": "def make(a): return lambda: a\ng, h = make(7), make(0)\nf = lambda: g() + h()",
    "one line": "e, f = lambda: 0, lambda: 7",
    "default": "A = 7\ndef f(a=A, *, b=0): return a + b\nA = 0",
    "array": "import numpy as np\nA = {'a': np.array([7.0, np.inf])}\nf = lambda: A['a'][0]",
    "frame": "import pandas as pd\nA = pd.DataFrame({'a': [7.0]})\nf = lambda: A.a[0]",
    "partial": "from functools import partial\ndef g(a): return a\nf = partial(g, a=7)",
    "wrapped": (
        "import functools\ndef add(g):\n @functools.wraps(g)\n def h(): return g() + 7\n return h\n"
        "@functools.cache\ndef zero(): return 0\nf = add(zero)"
    ),
    "library": (
        "import scipy.special\nfrom numpy import exp\nfrom scipy.special import erf\n"
        "f = lambda: 7 * scipy.special.gamma(2) * exp(erf(0))"
    ),
    "class": (
        "class Base:\n a = 0\n def get(self): return self.a\nclass C(Base):\n"
        " def get(self): return super().get()\nBase.a = 7\nf = lambda: C().get()"
    ),
    "patched": "class C:\n def get(self): return 0\nC.get = lambda self: 7\nf = lambda: C().get()",
    "property": "class C:\n _a = 7\n @property\n def a(self): return self._a\nf = lambda: C().a",
    "class variable": (
        "from dataclasses import dataclass\nfrom typing import ClassVar\n@dataclass\n"
        "class P:\n k: ClassVar[int] = 0\n a: int = 0\nf = lambda: P(7).a"
    ),
    "counter": (
        "def make(a):\n def f():\n  nonlocal a\n  a += 0\n  return a\n return f\nf = make(7)"
    ),
    "instance": (
        "from dataclasses import dataclass\n@dataclass(frozen=True)\nclass P:\n a: float = 1\n"
        "p = P(7)\nf = lambda: p.a"
    ),
}


@pytest.mark.parametrize("kept", [True, False], ids=["notebook", "prompt"])
@pytest.mark.parametrize("name", CELLS)
def test_a_live_object_is_known_by_what_it_uses(name, kept, monkeypatch):
    monkeypatch.setattr(linecache, "cache", {})
    code = code_of(cell(CELLS[name], kept))
    assert code.load()() == 7
    assert (
        code_of(cell(f"unused = 1\n\n{CELLS[name]}  # again", kept)).identity() == code.identity()
    )
    edited = code_of(cell(CELLS[name].replace("7", "8"), kept))
    assert edited.identity() != code.identity() and edited.load()() == 8


def test_an_object_from_a_script_is_the_same_in_every_run(tmp_path):
    script = (
        "import config\nfrom pathlib import Path\nfrom sweep.inputs.code import read_code\n"
        "config.X = 5\nWORDS = {'a', 'b', 'c', 'd'}\nDATA = Path(__file__).parent / 'x.txt'\n"
        "class M:\n def get(self): return config.X + len(WORDS) - int(DATA.read_text())\n"
        "read_code(keys := {'model': M}, 'model', Path())\nprint(keys)"
    )
    write(tmp_path, {"script.py": script, "config.py": "X = 0", "x.txt": "2"})
    first, second = (
        subprocess.check_output([sys.executable, tmp_path / "script.py"]) for _ in "12"
    )
    keys = eval(first)
    assert first == second
    assert code_of(keys.pop("model"), **keys).load()().get() == 7


def test_an_object_that_cannot_be_written_out_is_refused():
    with pytest.raises(InputError, match="uses a lock, which cannot be copied"):
        code_of(cell("import threading\nL = threading.Lock()\nf = lambda: L"))
