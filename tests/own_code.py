"""Users' code, as a spec would hold it."""

import linecache
import sys
import tomllib
import types
from pathlib import Path

import tomli_w

import sweep
from actors.code.copies import place_of
from actors.code.loading import loaded
from actors.code.private import keep_aside
from sweep.code.reading import read_code
from sweep.spec.options import with_data
from sweep.spec.saved import saved
from tests.models import modelled


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)


def code_of(given, folder=Path(), **more):
    """With what it reads when imported, and as it comes back from a saved spec."""
    section = {"model": given} | more
    read_code(section, "model", folder, imported=True)
    spec = with_data(sweep.Spec(**modelled() | {"economy": section}))
    keep_aside(spec.economy.code)
    text = tomli_w.dumps(saved(spec).data)
    return with_data(sweep.Spec(**tomllib.loads(text))).economy.code


def called(code, copy=False):
    with loaded(place_of(code, copy)) as function:
        return function()


def cell(text, kept=True):
    """Run text as a notebook does, or as Python's prompt does, which keeps no source."""
    name = f"<ipython-input-{len(linecache.cache)}>"
    if kept:
        linecache.cache[name] = (len(text), None, text.splitlines(True), name)
    sys.modules["cells"] = notebook = types.ModuleType("cells")
    exec(compile(text, name, "exec"), vars(notebook))
    return notebook.f
