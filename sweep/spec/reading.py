"""Turn a spec as written into plain data: parse TOML, settle letter case and read its files."""

import os
import re
import tomllib
from collections.abc import Iterable, Mapping, ValuesView
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.errors import InputError
from sweep import limits, plugins
from sweep.errors import under
from sweep.files import read_text, too_large
from sweep.spec.edges import GRAPH_KEYS

_CHOICES = {"kind", "comparison", "spacing", "price_rule", "method"}  # values take any case
_USERS_KEYS = {"parameters", "references", "table", "vary"}  # tables whose keys keep their case
_FUNCTION_KEYS = {"log_utility", "rule"}  # those of a group that name a user's function
GRID_SWITCHES = ("per_agent", "refine")  # the keys of `[grid]` that are not totals


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a TOML file. If it is not valid, the error quotes the line and suggests a fix."""
    text = read_text(path, limits.SAVED_SPEC_BYTES)
    if len(text) > limits.SPEC_BYTES and not re.search(r"(?m)^(files = \[|\[.*origin\])", text):
        raise too_large(path, limits.SPEC_BYTES)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} nests too deeply to be a spec; is it the right file?") from None
    except ValueError as error:
        where = re.search(r"line (\d+)", str(error))
        written = text.split("\n")[int(where[1]) - 1] if where else ""
        line = written.strip()
        fix = "write key = value, with text in straight quotes and # before a comment"
        if re.search(r"=\s*-?\d+,\d", line):
            fix = "write decimals with a point, and no thousands marks"
        elif line.startswith("```"):
            fix = "remove the lines of backticks"
        elif "\N{NO-BREAK SPACE}" in written:
            fix = "replace its no-break spaces with plain ones"
        shown = f" in {line[:80]!r}" if line else ""
        raise InputError(f"{path} is not valid TOML: {error}{shown}; {fix}") from None


def plain_key(key: object, parent: str) -> str:
    """Put a key in its standard case, which depends on the table `parent` that holds it."""
    key = str(key).strip()
    if parent == "grid":
        return key.lower() if key.lower() in GRID_SWITCHES else key.upper()
    return key if parent in _USERS_KEYS else key.lower()


def plain(data: Any, parent: str = "") -> Any:
    """Put keys in their standard case, and turn NumPy's and pandas' values into Python's.

    Anything but a number or a sequence, such as a function, a class or a DataFrame, is left alone.
    """
    if isinstance(data, os.PathLike):
        return os.fspath(data)
    if parent in GRAPH_KEYS or (parent == "files" and isinstance(data, Mapping)):
        return data
    if parent == "table" and isinstance(data, pd.Series | np.ndarray):
        return pd.DataFrame(data)
    if isinstance(data, pd.Series) and parent in ("grid", "parameters"):
        data = data.to_dict()
    if isinstance(data, Mapping):
        keys = [plain_key(key, parent) for key in data]
        if len(set(keys)) < len(keys):
            raise InputError(f"{max(keys, key=keys.count)}: the key is given twice; remove one")
        inner = ["vary"] * len(keys) if parent in _USERS_KEYS else keys
        return {k: plain(v, i) for k, v, i in zip(keys, data.values(), inner, strict=True)}
    if isinstance(data, np.generic):
        return data.item()
    if hasattr(type(data), "tolist"):
        return plain(data.tolist(), parent)
    if isinstance(data, list | tuple | range | ValuesView):
        return [plain(item, parent) for item in data]
    return data.strip().lower() if isinstance(data, str) and parent in _CHOICES else data


def _read_graphs(economy: dict[str, Any], folder: Path) -> None:
    """Turn each graph in a spec's `economy` into a standard graph's name or an `EdgeList`."""
    for key in GRAPH_KEYS:
        graph = economy.get(key)
        if isinstance(graph, str) and graph.strip().lower() in ("complete", "ring"):
            economy[key] = graph.strip().lower()
        elif isinstance(graph, Iterable):
            with under(f"{key}: "):
                economy[key] = plugins.graphs.read_graph(graph, folder)


def with_files(data: dict[str, Any], folder: Path, warn: bool = False) -> dict[str, Any]:
    """Return a spec's plain data with the files that it names read in, relative to `folder`.

    With `warn`, a warning names any file of code that is passed over for the spec's own `source`.
    """
    data = plain(data)
    economy = data.get("economy")
    if isinstance(economy, dict):
        with under("economy."):
            _read_graphs(economy, folder)
            if "model" in economy:
                plugins.code_files.read_code(economy, "model", folder, warn=warn)
    for number, group in enumerate(data["agents"] if isinstance(data.get("agents"), list) else []):
        if isinstance(group, dict):
            with under(f"agents.{number}."):
                for key in group.keys() & _FUNCTION_KEYS:
                    plugins.code_files.read_code(group, key, folder, imported=True, warn=warn)
                if group.get("table") is not None:
                    plugins.tables.read_people(group, folder)
    return data


def keys_in(path: Path) -> dict[str, Any]:
    """Read a spec's file, and the files that it names."""
    return {"name": path.stem} | with_files(read_toml(path), path.parent, warn=True)


def as_saved(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Do as `with_files` does, for the spec that a folder has saved.

    That spec must hold its code itself. Code that it only named would be imported to find its
    files.
    """
    data = plain(data)
    groups = data["agents"] if isinstance(data.get("agents"), list) else []
    for section in (data.get("economy"), *groups):
        names_code = isinstance(section, dict) and section.keys() & {"model", *_FUNCTION_KEYS}
        if names_code and "source" not in section:
            raise InputError(
                f"{folder} is damaged, as its spec has no `source` for its code; restore its "
                "run.json, or use another folder"
            )
    return with_files(data, folder)
