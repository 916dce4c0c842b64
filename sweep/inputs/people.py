"""Read a group's `table`, which has a row of numbers for each of its agents."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from actors.kinds.tabled import WithTable
from actors.table import Table
from analysis.errors import InputError
from analysis.words import listed
from sweep import limits
from sweep.errors import under
from sweep.inputs.tables import read_table
from sweep.spec.kinds import KIND_NAMES, kind_in


def _read(given: Any, names: list[str], folder: Path, agents: object) -> Table:
    if not names:
        raise InputError("the function has no arguments for it; define it with one for each column")
    if not isinstance(given, str | dict | pd.DataFrame):
        raise InputError(f"got a {type(given).__name__}; give a file's name or a DataFrame")
    if isinstance(given, dict):
        lengths = {len(column) if isinstance(column, list) else 0 for column in given.values()}
        if len(lengths) != 1 or 0 in lengths:
            raise InputError("its columns must be lists of one length; give a number an agent")
        given = pd.DataFrame(given)
    source = folder / Path(given).expanduser() if isinstance(given, str) else given
    frame = read_table(source, names, agents)
    where = f"{source}, " if isinstance(given, str) else ""
    if frame.empty or len(frame) > limits.AGENTS:
        raise InputError(
            f"give 1 to {limits.AGENTS:,} rows, under columns named {' or '.join(names[:4])}"
        )
    for row, column in np.argwhere(~np.isfinite(frame.to_numpy(float)))[:1]:
        raise InputError(
            f"{where}{frame.index.name or 'row'} {frame.index[row]}: {frame.columns[column]} is "
            "blank or infinite; give every agent a number"
        )
    columns = {str(name): frame[name].to_numpy(float) for name in frame}
    return Table(columns, frame.attrs["left_out"])


def read_people(group: dict[str, Any], folder: Path) -> None:
    """Turn a group's `table` into a `Table`, which also gives its `count`. Read its code first.

    A folder's copy of a table has only the agents, so its spec counts the rest in `rows_left_out`.
    """
    kind = kind_in(group)
    if kind is None:
        return
    with under("table: "):
        if not issubclass(kind, WithTable):
            kinds = {name: kind_in({"kind": name}) for name in KIND_NAMES}
            able = [name for name, other in kinds.items() if other and issubclass(other, WithTable)]
            raise InputError(f"only {listed(able)} agents take one; use groups, or custom")
        if not isinstance(group["table"], Table):
            group["table"] = _read(group["table"], kind.columns(group), folder, group.get("count"))
    earlier = group.pop("rows_left_out", 0)
    if not (isinstance(earlier, int) and earlier >= 0):
        raise InputError(f"rows_left_out: got {earlier!r}; give a whole number, or remove the key")
    group["table"].left_out = group["table"].left_out or earlier
    group.setdefault("count", len(group["table"]))
