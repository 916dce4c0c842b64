import importlib
import linecache
import random
import subprocess
import sys
import threading

import numpy as np
import pytest

from actors.code.copies import place_of
from actors.code.loading import loaded
from analysis.errors import InputError
from tests.helpers import ROOT
from tests.own_code import called, cell, code_of, write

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
    "slice": "A = [0, 7]\nf = lambda: A[1:][0]",
    "enum": "import enum\nclass E(enum.Enum):\n A = 7\nf = lambda: E.A.value",
    "cached property": (
        "import functools\nclass C:\n @functools.cached_property\n def a(self): return 7\n"
        "f = lambda: C().a"
    ),
    "recursive": "def g(n): return 7 if n == 0 else g(n - 1)\nf = lambda: g(3)",
    "global": "A = 0\ndef g():\n global A\n A = 7\ndef f():\n g()\n return A",
    "pickled": ("import pickle\nclass C:\n a = 7\nf = lambda: pickle.loads(pickle.dumps(C())).a"),
    "instance": (
        "from dataclasses import dataclass\n@dataclass(frozen=True)\nclass P:\n a: float = 1\n"
        "p = P(7)\nf = lambda: p.a"
    ),
}


@pytest.mark.parametrize("kept", [True, False], ids=["notebook", "prompt"])
@pytest.mark.parametrize("name", CELLS)
@pytest.mark.long
def test_a_live_object_is_known_by_what_it_uses(name, kept, monkeypatch):
    monkeypatch.setattr(linecache, "cache", {})
    code = code_of(cell(CELLS[name], kept))
    assert called(code) == 7
    again = code_of(cell(f"unused = 1\n\n{CELLS[name]}  # again", kept))
    assert again.identity() == code.identity()
    edited = code_of(cell(CELLS[name].replace("7", "8"), kept))
    assert edited.identity() != code.identity() and called(edited) == 8


def test_the_users_own_class_is_left_as_it_is():
    f = cell("A = 7\nclass C:\n def get(self): return A\nf = lambda: C().get()")
    assert called(code_of(f)) == 7
    f.__globals__["A"] = 8
    assert f() == 8


def test_the_global_generators_are_not_copied():
    f = cell("from random import random\nfrom numpy.random import rand\nf = lambda: (random, rand)")
    code = code_of(f)
    assert called(code) == (random.random, np.random.rand)
    random.random()
    assert code_of(f).identity() == code.identity()


CONFIG = """
import threading
LOCK, LOG = threading.Lock(), open(__file__ + ".log", "a")
X, TABLE, RULE, SAVE = 0, {"x": 0}, None, object()
GUARDED = {"x": 0, "lock": threading.Lock()}
class Defaults:
    x = 0
def rule(table=TABLE): return table["x"]
"""
SETTINGS = {
    "config.X = 7": "config.X",
    "config.TABLE['x'] = 7": "TABLE['x']",
    "config.TABLE['x'] = 7 ": "config.rule()",
    "config.Defaults.x = 7": "Defaults.x",
    "config.rule = lambda: 7": "config.rule()",
    "config.RULE = config.SAVE": "7 * (config.RULE is config.SAVE)",
    "config.NEW = 7": "getattr(config, 'new'.upper(), 0)",
    "del config.X": "getattr(config, 'X', 7)",
    "config.X = 7 ": "late()",
}


@pytest.fixture
def imported(tmp_path, monkeypatch):
    def load(expression):
        source = (
            "import config\nfrom config import TABLE, Defaults\n"
            "def late():\n from config import X\n return X\n"
            f"def f(): return {expression}"
        )
        write(tmp_path, {"config.py": CONFIG, "market.py": source})
        monkeypatch.syspath_prepend(tmp_path)
        return importlib.import_module("market")

    yield load
    sys.modules.pop("config").LOG.close(), sys.modules.pop("market")


@pytest.mark.parametrize("setting", SETTINGS)
def test_a_modules_state_travels_as_it_stands(imported, setting):
    market = imported(SETTINGS[setting])
    before = code_of(market.f)
    exec(setting, {"config": market.config})
    code = code_of(market.f)
    assert market.f() == called(code) == called(code, copy=True) == 7 != called(before)
    assert code.identity() != before.identity()


@pytest.mark.parametrize(
    ("setting", "name"),
    [
        ("config.X = threading.Lock()", "config.X"),
        ("config.X = (x for x in 'ab')", "config.X"),
        ("config.GUARDED['x'] = 7", "config.GUARDED"),
        ("config.Defaults.x = threading.Lock()", "Defaults.x"),
    ],
)
def test_a_setting_that_cannot_travel_is_refused_by_name(imported, setting, name):
    market = imported("config.X")
    exec(setting, {"config": market.config, "threading": threading})
    with pytest.raises(ValueError, match=f"{name} cannot be copied to the workers"):
        called(code_of(market.f))


@pytest.mark.parametrize("name", ["0x8", "run at 0x7f0012345678"])
def test_a_folder_may_be_named_like_an_address(tmp_path, monkeypatch, name):
    """The path is in the text of the module's open log."""
    source = "import config\ndef f(): return config.X"
    write(tmp_path / name, {"config.py": CONFIG, "market.py": source})
    monkeypatch.syspath_prepend(tmp_path / name)
    try:
        code = code_of(importlib.import_module("market").f)
        assert called(code) == called(code, copy=True) == 0
    finally:
        sys.modules.pop("config").LOG.close(), sys.modules.pop("market")


FEED = """
class Feed:
    def __reduce__(self): raise TypeError("it is live")
    def __repr__(self): return {text!r}.format(self.key, id(self))
FEED = Feed()
FEED.key = {key!r}
def f(): return FEED.key
"""


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("Feed({}, {:#x})", "0x10"),
        ("<Feed {} at {:#x}>", "0x7f0012345670"),
        ("<Feed {} at {:#x}>", "gate at 0x10"),
        ("<Feed {} at {:#x}>", "/data/run at 0x7f0012345670/log"),
        ("<Feed {!r} at {:#x}>", "<gate at 0x7f0012345670>"),
    ],
)
def test_text_like_an_address_is_part_of_a_setting(tmp_path, monkeypatch, text, key):
    write(tmp_path, {"feeds.py": FEED.format(text=text, key=key)})
    monkeypatch.syspath_prepend(tmp_path)
    try:
        feeds = importlib.import_module("feeds")
        code = code_of(feeds.f)
        assert called(code) == key  # with another Feed, at another address
        feeds.FEED.key = key.replace("0x1", "0x2").replace("0x7", "0x6")
        with pytest.raises(ValueError, match="FEED cannot be copied to the workers"):
            called(code_of(feeds.f))
    finally:
        sys.modules.pop("feeds")


def test_a_module_that_is_imported_by_a_computed_name_is_not_left_without_its_settings(imported):
    market = imported("0")
    market.config.X = 7
    f = cell("import importlib\nf = lambda: importlib.import_module('gifnoc'[::-1]).X")
    with loaded(place_of(code_of(f))) as function, pytest.raises(ImportError, match="config"):
        function()


@pytest.mark.long
def test_an_object_from_a_script_is_the_same_in_every_run_and_place(tmp_path):
    script = (
        f"import sys; sys.path.append({str(ROOT)!r})\n"
        "import config, os\nfrom pathlib import Path\nfrom tests.own_code import called, code_of\n"
        "from dataclasses import dataclass\n@dataclass\nclass P:\n x: int = 2\n"
        "config.X = 7\nWORDS = {'a', 'b', 'c', 'd'}\nDATA = Path(__file__).parent / 'x.txt'\n"
        "def f(): return config.X + len(WORDS) - int(DATA.read_text()) - P().x\n"
        "code = code_of(f, files=['x.txt'])\nDATA.unlink()\nprint(called(code), code.identity())"
    )
    said = []
    for folder in (tmp_path / "a", tmp_path / "b"):
        write(folder, {"script.py": script, "config.py": "X = 0", "x.txt": "2"})
        said.append(subprocess.check_output([sys.executable, folder / "script.py"], text=True))
    assert said[0] == said[1] and said[0].startswith("7 ")


def test_a_value_of_a_script_that_cannot_travel_is_refused_by_name():
    with pytest.raises(InputError, match=r"cells.L cannot be copied .*lock"):
        code_of(cell("import threading\nL = threading.Lock()\nf = lambda: L"))
