"""Groups whose agents may differ, each having a row of a table."""

from abc import abstractmethod
from typing import Annotated, Any

import numpy as np
from pydantic import ConfigDict, PlainSerializer

from actors.kinds.base import Agents, Group
from actors.table import Table
from analysis.arrays import Floats


class WithTable(Agents):
    """Agents who may take their traits from a table."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    table: Annotated[Table, PlainSerializer(repr, when_used="json")] | None = None

    @classmethod
    @abstractmethod
    def columns(cls, keys: dict[str, Any]) -> list[str]:
        """Name the columns that a table may have, in a group with these keys."""

    @property
    def uniform(self) -> bool:
        return self.table is None

    def check(self, goods: int) -> None:
        super().check(goods)
        if self.table and len(self.table) != self.count:
            raise ValueError(
                f"count: it is {self.count} but the table has {len(self.table)} rows; leave it out"
            )

    def identity(self, goods: int) -> dict[str, Any]:
        return {k: v for k, v in super().identity(goods).items() if k != "table" or self.table}


class Tabled(WithTable, Group):
    """Agents whose utilities may differ by the rows of a table."""

    @abstractmethod
    def _keys_for(self, numbers: list[float]) -> dict[str, Any]:
        """Return the keys that give a group with no table this row of `numbers`."""

    def members(self, goods: int, most: int | None = None) -> list[Group]:
        if self.table is None:
            return [self]
        rows, counts = np.unique(self.numbers(goods), axis=0, return_counts=True)
        if most and len(rows) > most:
            chosen = np.linspace(0, len(rows) - 1, most).astype(int)
            rows, counts = rows[chosen], counts[chosen]
        return [
            self.model_copy(update=self._keys_for(row) | {"table": None, "count": count})
            for row, count in zip(rows.tolist(), counts.tolist(), strict=True)
        ]

    def _check_rows(self, holdings: Floats) -> None:
        if self.table and holdings.shape[-2:-1] != (self.count,):
            raise ValueError("agents who differ need a row of holdings each, in order")
