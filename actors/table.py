"""A table of numbers with a row for each agent of a group."""

import hashlib
from collections.abc import Mapping

import numpy as np

from analysis.arrays import Floats


class Table:
    """A table keeps its columns sorted by name, so that their order in a file changes nothing.

    `left_out` counts the rows of its source that were no agents. It is no part of its identity.
    """

    def __init__(self, columns: Mapping[str, Floats], left_out: int = 0) -> None:
        self.left_out = left_out
        self.names = tuple(sorted(columns))
        self.rows = np.column_stack([columns[name] for name in self.names]).astype("<f8") + 0.0
        self._digest = hashlib.sha256(self.rows.tobytes()).hexdigest()[:16]

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def __getitem__(self, name: str) -> Floats:
        return self.rows[:, self.names.index(name)]

    def __repr__(self) -> str:
        return f"{len(self)} rows of {', '.join(self.names)} (digest {self._digest})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(self._digest)

    def to_csv(self) -> str:
        lines = [self.names, *(map(repr, row) for row in self.rows.tolist())]
        return "".join(",".join(line) + "\n" for line in lines)
