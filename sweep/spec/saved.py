"""Prepare a spec to be saved in a run's folder, or to be shown in its report."""

import re
from typing import Any, NamedTuple

import tomli_w

from actors.table import Table
from sweep import plugins
from sweep.spec.edges import EdgeList
from sweep.spec.schema import Spec, runs_code

# Matches the folders of a full path. A path may have spaces only if quoted, or if it is the text.
_FOLDERS = re.compile(
    r"""(?:^|(?<=['"]))(?:~|[A-Za-z]:)?[\\/][^'"\n]*[\\/]"""
    r"""|(?<=[\s(=])(?:~|[A-Za-z]:)?[\\/][^\s'"]*[\\/]"""
)


class Saved(NamedTuple):
    """A spec in the form in which a run's folder keeps it."""

    data: dict[str, Any]
    files: dict[str, str]  # the text of each file that the keys refer to, by its name

    @property
    def toml(self) -> str:
        return tomli_w.dumps(self.data, multiline_strings=True)

    @property
    def every_file(self) -> dict[str, str]:
        return self.files | {"spec.toml": self.toml}


def saved(spec: Spec) -> Saved:
    """Prepare a spec for saving, without its code's data. Every spec is written through here."""
    data = plugins.code.keys_to_save(spec) if runs_code(spec) else spec.to_dict()
    files = {}
    for key, name in (("graph", "edges.csv"), ("comparisons", "comparisons.csv")):
        edges = getattr(spec.economy, key)
        if isinstance(edges, EdgeList):
            data["economy"][key] = name
            files[name] = edges.to_csv()
    for number, group in enumerate(data["agents"]):
        table = group.get("table")
        if isinstance(table, Table):
            name = f"table-{number}.csv"
            group["table"] = name
            files[name] = table.to_csv()
            if table.left_out:
                group["rows_left_out"] = table.left_out
    return Saved({key: value for key, value in data.items() if value not in ({}, [])}, files)


def without_paths(text: str) -> str:
    """Shorten each full path in a text to its last name."""
    return _FOLDERS.sub("", text)


def _without_any_paths(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _without_any_paths(value) for key, value in data.items()}
    if isinstance(data, list):
        return [_without_any_paths(item) for item in data]
    return without_paths(data) if isinstance(data, str) else data


def shown(spec: Spec) -> str:
    """Write a spec as TOML for a report, which may be sent to anyone.

    It has the name and the digest of each file, but no content and no path of the user's machine.
    """
    data = saved(spec).data
    if runs_code(spec):
        plugins.code.show_digests(spec, data)
    return Saved(_without_any_paths(data) | {"name": spec.name}, {}).toml
