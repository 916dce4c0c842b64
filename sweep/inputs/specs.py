"""From a spec as written to plain data: TOML, letter case, and the files that it names."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any

from analysis.errors import InputError
from sweep import limits
from sweep.errors import under
from sweep.inputs.code import read_code
from sweep.inputs.edges import read_graphs
from sweep.inputs.text import read_text

_CHOICES = {"kind", "comparison", "spacing", "price_rule", "method"}
_USERS_KEYS = {"parameters", "table", "vary"}  # tables whose keys keep their case


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, limits.SPEC_BYTES)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} nests too deeply to be a spec; is it the right file?") from None
    except ValueError as error:
        where = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(where[1]) - 1].strip() if where else ""
        mend = "write key = value, with text in straight quotes and # before a comment"
        if re.search(r"=\s*-?\d+,\d", line):
            mend = "write decimals with a point, and no thousands marks"
        shown = f" in {line[:80]!r}" if line else ""
        raise InputError(f"{path} is not valid TOML: {error}{shown}; {mend}") from None


def plain_key(key: object, parent: str) -> str:
    key = str(key).strip()
    return key if parent in _USERS_KEYS else key.upper() if parent == "grid" else key.lower()


def plain(data: Any, parent: str = "") -> Any:
    """Keys in their standard case, and NumPy's and pandas' numbers and sequences as Python's.

    Anything else, such as a function, a class or a DataFrame, is left as it is.
    """
    if isinstance(data, Mapping):
        if parent == "files":
            return data
        keys = [plain_key(key, parent) for key in data]
        if len(set(keys)) < len(keys):
            raise InputError(f"{max(keys, key=keys.count)}: the key is given twice; remove one")
        inner = [parent] * len(keys) if parent in _USERS_KEYS else keys
        return {k: plain(v, i) for k, v, i in zip(keys, data.values(), inner, strict=True)}
    if isinstance(data, PurePath):
        return str(data)
    if hasattr(type(data), "tolist"):
        return data.tolist()
    if isinstance(data, list | tuple | range):
        return [plain(item, parent) for item in data]
    return data.strip().lower() if isinstance(data, str) and parent in _CHOICES else data


def with_files(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Plain data with the files that it names read in, from paths within `folder`."""
    data = plain(data)
    if isinstance(economy := data.get("economy"), dict):
        with under("economy."):
            read_graphs(economy, folder)
    for number, group in enumerate(data["agents"] if isinstance(data.get("agents"), list) else []):
        if isinstance(group, dict):
            with under(f"agents.{number}."):
                read_code(group, "log_utility", folder)
    return data
