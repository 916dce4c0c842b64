"""A spec as it is saved in a run's folder."""

from typing import Any, NamedTuple

import tomli_w

from actors.table import Table
from sweep.inputs.edges import EdgeList
from sweep.spec.model import Spec


class Saved(NamedTuple):
    data: dict[str, Any]
    files: dict[str, str]  # what the data names as lying beside it

    @property
    def toml(self) -> str:
        return tomli_w.dumps(self.data, multiline_strings=True)

    @property
    def every_file(self) -> dict[str, str]:
        return self.files | {"spec.toml": self.toml}

    @property
    def to_show(self) -> str:
        """Without the paths of the user's machine, which a report may be sent far from."""

        def shown(section: dict[str, Any]) -> dict[str, Any]:
            return {key: value for key, value in section.items() if key != "origin"}

        parts: dict[str, Any] = {"economy": shown(self.data["economy"])}
        if "agents" in self.data:
            parts["agents"] = [*map(shown, self.data["agents"])]
        return Saved(self.data | parts, {}).toml


def saved(spec: Spec) -> Saved:
    data, files = spec.to_dict(), {}
    for key, name in (("graph", "edges.csv"), ("comparisons", "comparisons.csv")):
        if isinstance(edges := getattr(spec.economy, key), EdgeList):
            data["economy"][key], files[name] = name, edges.to_csv()
    for number, group in enumerate(data["agents"]):
        if isinstance(table := group.get("table"), Table):
            name = f"table-{number}.csv"
            group["table"], files[name] = name, table.to_csv()
    for section in (data["economy"], *data["agents"]):
        if not section.get("files"):
            section.pop("files", None)
    return Saved({key: value for key, value in data.items() if value not in ({}, [])}, files)
