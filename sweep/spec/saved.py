"""A spec as it is saved in a run's folder, and as its report shows it."""

import hashlib
import re
from typing import Any, NamedTuple

import tomli_w

from actors.code.aside import concealed
from actors.code.files import DIGEST
from actors.code.private import withheld
from actors.table import Table
from sweep.code.spec import codes_of, with_codes
from sweep.spec.edges import EdgeList
from sweep.spec.identity import code_key
from sweep.spec.schema import Spec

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
    codes = {section: withheld(code) for section, code in codes_of(spec).items()}
    data, files = with_codes(spec, codes).to_dict(), {}
    for key, name in (("graph", "edges.csv"), ("comparisons", "comparisons.csv")):
        if isinstance(edges := getattr(spec.economy, key), EdgeList):
            data["economy"][key], files[name] = name, edges.to_csv()
    for number, group in enumerate(data["agents"]):
        if isinstance(table := group.get("table"), Table):
            name = f"table-{number}.csv"
            group["table"], files[name] = name, table.to_csv()
            if table.left_out:
                group["rows_left_out"] = table.left_out
    for section in (data["economy"], *data["agents"]):
        if not section.get("files"):
            section.pop("files", None)
        section.get("origin", {}).pop("private", None)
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
    sections = {f"agents.{k}": group for k, group in enumerate(data.get("agents", ()))}
    sections["economy"] = data["economy"]
    for key, code in codes_of(spec).items():
        section, digests = sections[key], code.identity().get("files", {})
        section.pop("origin", None)
        section.pop("files", None)
        section[code_key(key)] = code.short_reference
        section["source"] = DIGEST + hashlib.sha256(concealed(code.source).encode()).hexdigest()
        if digests:
            section["files"] = {name: DIGEST + digest for name, digest in digests.items()}
    return Saved(_without_any_paths(data) | {"name": spec.name}, {}).toml
