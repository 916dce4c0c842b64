"""Work out which column of a long table is which."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import pandas as pd

from analysis.errors import InputError
from sweep import limits
from sweep.inputs.columns import Columns, bare
from sweep.records.lists import is_list

# What Mesa, NetLogo, AgentPy, Agents.jl, nlrx, Repast and GAMA call them, and what people do.
_USUAL = {
    "run": ("RunId", "[run number]", "run", "ensemble", "sample_id", "siminputrow"),
    "time": ("[step]", "Step", "t", "time", "tick", "ticks", "period", "cycle"),
    "agent": ("AgentID", "obj_id", "who", "agent", "unique_id", "id"),
    "group": (),
}
_ROLES = (*_USUAL, "ignore")
_NUMBERING = re.compile(
    r".*seed|rng|index|ensemble|sampleid|siminputrow"
    r"|(iter(ation)?|rep(lica(te|tion)?|eat|etition)?|run|trial|sim(ulation)?)(id|no|number)?"
)
TOO_MANY_GOODS = f"a record may have {limits.TABLE_GOODS} goods at most, counting money"


def numbers_runs(column: str) -> bool:
    """Tell whether a column's name is that of a seed or a replica, and so of no parameter."""
    return bool(_NUMBERING.fullmatch(bare(column)))


def plain_name(cell: str) -> str:
    """Remove the mark that was added to a name that comes twice in a header."""
    return cell.partition("\0")[0]


def matching(name: str, cells: Sequence[str]) -> list[str]:
    """Find the cells with this name: exactly, or else but for case and punctuation."""
    for same in (name.__eq__, lambda cell: bare(cell) == bare(name) != ""):
        found = [cell for cell in cells if same(plain_name(cell))]
        if found:
            return found
    return []


def _parts(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def _spans(text: str) -> list[str]:
    """List every name that a text could hold, if any of its commas may be part of a name."""
    parts = _parts(text)
    return [", ".join(parts[a:b]) for a, b in combinations(range(len(parts) + 1), 2)]


def _names_in(text: str, cells: Sequence[str]) -> list[str]:
    """Split a text at its commas, except those in the name of a column. The longest name wins."""
    parts = _parts(text)
    names = []
    with_commas = [cell for cell in cells if "," in cell]
    while parts:
        length = len(parts)
        while length > 1 and not matching(", ".join(parts[:length]), with_commas):
            length -= 1
        names.append(", ".join(parts[:length]))
        parts = parts[length:]
    return names


def _holds_lists(cells: pd.Series) -> bool:
    return any(map(is_list, cells.dropna().head(1)))


class Found(NamedTuple):
    """The columns that were found in one table."""

    holdings: list[str]
    times: list[str]  # any of which may be the time, the likeliest first
    roles: dict[str, str]  # the run, the agent and the group, as far as the table has them


@dataclass(frozen=True)
class Known(Columns):
    """The names by which a header is recognised.

    NetLogo's header has whole reporters, such as "[wealth] of turtles".
    """

    ids: Sequence[str] = ()  # the names that the column of the agents may have

    def name_of(self, cell: object) -> str | None:
        words = [str(cell), *re.findall(r"\[([^][]+)\] of", str(cell))]
        return next((name for name in self.names if matching(name, words)), None)


@dataclass(frozen=True)
class Layout:
    """The columns of a table, as far as the user has named them."""

    holdings: Sequence[str]
    columns: Mapping[str, str | Sequence[str]]

    def __post_init__(self) -> None:
        if not self.holdings or not all(isinstance(x, str) and _parts(x) for x in self.holdings):
            raise InputError('holdings: name the columns of money, good 1, ..., as in ["Wealth"]')
        for role in self.columns:
            if role not in _ROLES:
                raise InputError(f"columns: {role!r} is no role; use {', '.join(_ROLES)}")

    def _names(self, role: str) -> Sequence[str]:
        names = self.columns.get(role, _USUAL.get(role, ()))
        return [*map(str, names)] if isinstance(names, list | tuple) else [str(names)]

    @property
    def known(self) -> Known:
        held = [name for text in self.holdings for name in _spans(text)]
        roles = [name for role in _USUAL for name in self._names(role)]
        return Known([*held, *roles], ids=self._names("agent"))

    def holdings_among(self, cells: Sequence[str]) -> list[str]:
        """List the name of each good, for a table with these columns."""
        names = [name for text in self.holdings for name in _names_in(text, cells)]
        if len(names) > limits.TABLE_GOODS:
            raise InputError(f"holdings: {TOO_MANY_GOODS}; name fewer")
        return names

    def ignored(self, cells: Sequence[str]) -> list[str]:
        return [cell for name in self._names("ignore") for cell in matching(name, cells)]

    @staticmethod
    def _held(name: str, table: pd.DataFrame) -> list[str]:
        """Find the columns that may have a holding, preferring those that hold lists.

        NetLogo may report the list of a holding beside its maximum, or a slider of its name.
        """
        reporter = re.compile(rf"\[\s*{re.escape(name)}\s*\] of", re.IGNORECASE)
        named = matching(name, list(table))
        reported = [cell for cell in table if reporter.search(cell)]
        if not table.columns.is_unique:
            return named or reported
        lists = [[cell for cell in own if _holds_lists(table[cell])] for own in (named, reported)]
        return lists[0] or lists[1] or named or reported

    def found_in(self, table: pd.DataFrame, source: object) -> Found:
        """Find the columns of the holdings and of each role, from a table's first rows."""
        cells = list(table)
        if {"[reporter]", "[0]"} <= set(cells):
            raise InputError(
                f"{source} is BehaviorSpace's Lists output; save the Table output instead"
            )

        def one(found: list[str], what: str, fix: str) -> str:
            names = dict.fromkeys(map(plain_name, found))
            if len(names) > 1:
                raise InputError(
                    f"{source} has {len(names)} columns for {what}: {', '.join(map(repr, names))}; "
                    "give the whole name of one"
                )
            if len(found) > 1:
                raise InputError(
                    f"{source} has {len(found)} columns for {what}; keep one, and from NetLogo "
                    "save the Table output and not the Spreadsheet"
                )
            if not found:
                has = ", ".join(repr(plain_name(cell)[:40]) for cell in cells[:12]) or "none"
                raise InputError(f"{source} has no column {what}; {fix}. Its columns are {has}")
            return found[0]

        goods = self.holdings_among(cells)
        held = [one(self._held(x, table), repr(x), "fix the holdings") for x in goods]
        if len(set(held)) < len(held):
            raise InputError("holdings: a column comes twice; give each good its own")
        roles: dict[str, str] = {}
        times = []
        for role in sorted(_USUAL, key=lambda role: role not in self.columns):
            taken = [] if role in self.columns else [*held, *roles.values(), *self.ignored(cells)]
            free = [cell for cell in cells if cell not in taken]
            each = [found for name in self._names(role) if (found := matching(name, free))]
            if each or role in self.columns or role == "time":
                what = repr(self.columns[role]) if role in self.columns else f"of the {role}"
                fix = f"name it, as in --columns {role}=NAME"
                roles[role] = one(each[0] if each else [], what, fix)
            if role == "time":
                times = list(dict.fromkeys(found[0] for found in each))
        del roles["time"]
        return Found(held, times, roles)
