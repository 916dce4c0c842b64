"""The columns that a table may have, and which of them a header names."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from analysis.errors import InputError

log = logging.getLogger("sweep")


def bare(header: object) -> str:
    """Strip a name of case and punctuation. Nothing is left of pandas' "Unnamed: 0"."""
    return re.sub(r"^Unnamed: \d+$|[\W_]", "", str(header)).lower()


class Header(NamedTuple):
    cells: list[str]
    line: int = 0
    delimiter: str = ","
    commented: bool = False
    written: bool = True  # false if we supplied it, for a table that has none

    @property
    def width(self) -> int:
        """The number of cells, less any empty ones at the end."""
        return max((k + 1 for k, cell in enumerate(self.cells) if cell), default=0)


@dataclass(frozen=True)
class Columns:
    """The columns that a caller expects of a table, and how they are to be read."""

    names: Sequence[str]
    aliases: Mapping[str, str] = field(default_factory=dict)
    words: str = ""  # the column that holds text
    fixes: Mapping[str, str] = field(default_factory=dict)  # advice on a cell that is no number
    counted: bool = False  # whether the place of a row matters
    headless: bool = False  # whether a table with no header has `names`, in their order

    @cached_property
    def _spellings(self) -> dict[str, str]:
        alike = Counter(map(bare, self.names))
        return {**self.aliases, **{bare(n): n for n in self.names if alike[bare(n)] == 1}}

    def name_of(self, cell: object) -> str | None:
        """Find the column that a header's cell names, if any.

        Case and punctuation count only between names that differ in nothing else.
        """
        return str(cell) if str(cell) in self.names else self._spellings.get(bare(cell))

    def known(self, header: Header) -> dict[int, str]:
        return {k: name for k, cell in enumerate(header.cells) if (name := self.name_of(cell))}

    def interpret(self, header: Header, source: object) -> dict[int, str] | None:
        """Name each column to read, by position. Return None if the line is a title after all."""
        return self.known(header)

    def reviewed(
        self, table: pd.DataFrame, header: Header, unread: Iterable[list[Any]], source: object
    ) -> pd.DataFrame:
        """Let a subclass check the numbers, beside the cells of the columns that are not read."""
        return table

    def lacking(self, source: object) -> InputError:
        example = ", ".join(self.names[:4])
        return InputError(f"{source} has no header that names a column such as {example}; add one")


def check_names(names: dict[int, str], header: Header, source: object) -> None:
    """Refuse a column that comes twice, and say which are not read."""
    twice = [name for name, count in Counter(names.values()).items() if count > 1]
    if twice:
        raise InputError(f"{source} has two columns for {twice[0]}; remove one")
    unknown = [repr(cell) for k, cell in enumerate(header.cells) if k not in names and bare(cell)]
    if unknown:
        log.warning("%s: ignoring the columns %s", source, ", ".join(unknown))
