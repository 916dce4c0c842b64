"""Which column of a long table is which."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from analysis.errors import InputError
from sweep.inputs.columns import bare

# What Mesa, NetLogo and AgentPy call them, and then what people do.
_USUAL = {
    "run": ("RunId", "[run number]", "run"),
    "time": ("Step", "t", "time", "tick", "ticks", "period"),
    "agent": ("AgentID", "obj_id", "agent", "who", "unique_id", "id"),
    "group": (),
}
_ROLES = (*_USUAL, "ignore")


def _matching(name: str, cells: Sequence[str]) -> list[str]:
    """The cells with this name: exactly, or but for case and punctuation."""
    plain = [cell.partition("\0")[0] for cell in cells]  # a name that comes twice is marked so
    for same in (name.__eq__, lambda cell: bare(cell) == bare(name) != ""):
        if found := [cell for cell, own in zip(cells, plain, strict=True) if same(own)]:
            return found
    return []


@dataclass(frozen=True)
class Layout:
    """What the user said of a table's columns."""

    holdings: Sequence[str]
    columns: Mapping[str, str | Sequence[str]]

    def __post_init__(self) -> None:
        if not self.holdings or not all(isinstance(name, str) and name for name in self.holdings):
            raise InputError('holdings: name the columns of money, good 1, ..., as in ["Wealth"]')
        for role in self.columns:
            if role not in _ROLES:
                raise InputError(f"columns: {role!r} is no role; use {', '.join(_ROLES)}")

    def _held(self, name: str, cells: Sequence[str]) -> list[str]:
        """NetLogo's header is a whole reporter, such as "[wealth] of turtles"."""
        reporter = re.compile(rf"\[\s*{re.escape(name)}\s*\] of", re.IGNORECASE)
        return _matching(name, cells) or [cell for cell in cells if reporter.search(cell)]

    def _of_role(self, role: str, cells: Sequence[str]) -> list[str]:
        names = [str(self.columns[role])] if role in self.columns else _USUAL[role]
        return next(filter(None, (_matching(name, cells) for name in names)), [])

    def rank(self, cells: list[str]) -> int:
        """How many of the columns these cells name."""
        held = [self._held(name, cells) for name in self.holdings]
        return sum(map(bool, [*held, *(self._of_role(role, cells) for role in _USUAL)]))

    def ignored(self, cells: Sequence[str]) -> list[str]:
        names = self.columns.get("ignore", ())
        names = [names] if isinstance(names, str) else names
        return [cell for name in names for cell in _matching(name, cells)]

    def resolved(self, cells: Sequence[str], source: object) -> tuple[list[str], dict[str, str]]:
        """The columns of holdings, and those of the roles that the table has."""

        def one(found: list[str], what: str, fix: str) -> str:
            if len(found) > 1:
                raise InputError(
                    f"{source} has {len(found)} columns for {what}; keep one, and from NetLogo "
                    "save the Table output and not the Spreadsheet"
                )
            if not found:
                has = ", ".join(repr(cell[:40]) for cell in cells[:12]) or "none"
                raise InputError(f"{source} has no column {what}; {fix}. Its columns are {has}")
            return found[0]

        held = [one(self._held(x, cells), repr(x), "fix the holdings") for x in self.holdings]
        if len(set(held)) < len(held):
            raise InputError("holdings: a column comes twice; give each good its own")
        roles = {}
        for role in _USUAL:
            if (found := self._of_role(role, cells)) or role in self.columns or role == "time":
                what = repr(self.columns[role]) if role in self.columns else f"of the {role}"
                roles[role] = one(found, what, f"name it, as in --columns {role}=NAME")
        return held, roles
