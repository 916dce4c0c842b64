"""A spec as it is saved in a run's folder, and as its report shows it."""

import re
from typing import Any, NamedTuple

import tomli_w

from actors.table import Table
from sweep import plugins
from sweep.spec.edges import EdgeList
from sweep.spec.schema import Spec, runs_code

# The folders of a full path. Only one that is quoted, or is the whole text, may have spaces.
_FOLDERS = re.compile(
    r"""(?:^|(?<=['"]))(?:~|[A-Za-z]:)?[\\/][^'"\n]*[\\/]"""
    r"""|(?<=[\s(=])(?:~|[A-Za-z]:)?[\\/][^\s'"]*[\\/]"""
)


class Saved(NamedTuple):
    data: dict[str, Any]
    files: dict[str, str]  # what the data names as lying beside it

    @property
    def toml(self) -> str:
        return tomli_w.dumps(self.data, multiline_strings=True)

    @property
    def every_file(self) -> dict[str, str]:
        return self.files | {"spec.toml": self.toml}


def saved(spec: Spec) -> Saved:
    """All that is written of a spec passes through here, and so loses the data that it carries."""
    data = plugins.code.keys_to_save(spec) if runs_code(spec) else spec.to_dict()
    files = {}
    for key, name in (("graph", "edges.csv"), ("comparisons", "comparisons.csv")):
        edges = getattr(spec.economy, key)
        if isinstance(edges, EdgeList):
            data["economy"][key], files[name] = name, edges.to_csv()
    for number, group in enumerate(data["agents"]):
        table = group.get("table")
        if isinstance(table, Table):
            name = f"table-{number}.csv"
            group["table"], files[name] = name, table.to_csv()
            if table.left_out:
                group["rows_left_out"] = table.left_out
    return Saved({key: value for key, value in data.items() if value not in ({}, [])}, files)


def without_paths(text: str) -> str:
    """The text with each full path in it cut down to its last name."""
    return _FOLDERS.sub("", text)


def _without_any_paths(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _without_any_paths(value) for key, value in data.items()}
    if isinstance(data, list):
        return [_without_any_paths(item) for item in data]
    return without_paths(data) if isinstance(data, str) else data


def shown(spec: Spec) -> str:
    """The spec for a report, which may be sent anywhere. It has no file's content and no path of
    the user's machine, but the name and the digest of each file."""
    data = saved(spec).data
    if runs_code(spec):
        plugins.code.show_digests(spec, data)
    return Saved(_without_any_paths(data) | {"name": spec.name}, {}).toml
