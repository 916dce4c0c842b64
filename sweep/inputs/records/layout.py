"""Which column of a long table is which."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from analysis.errors import InputError
from sweep import limits
from sweep.inputs.columns import Columns, bare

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
    """Whether its name is that of a seed or a replica, and so of no parameter."""
    return bool(_NUMBERING.fullmatch(bare(column)))


def plain_name(cell: str) -> str:
    """A name that comes twice in a header is marked so."""
    return cell.partition("\0")[0]


def matching(name: str, cells: Sequence[str]) -> list[str]:
    """The cells with this name: exactly, or but for case and punctuation."""
    for same in (name.__eq__, lambda cell: bare(cell) == bare(name) != ""):
        if found := [cell for cell in cells if same(plain_name(cell))]:
            return found
    return []


class Found(NamedTuple):
    holdings: list[str]
    times: list[str]  # any of which may be the time, the likeliest first
    roles: dict[str, str]  # the run, the agent and the group, as far as the table has them


@dataclass(frozen=True)
class _Known(Columns):
    """For finding the header. NetLogo's is a whole reporter, such as "[wealth] of turtles"."""

    def name_of(self, cell: object) -> str | None:
        words = [str(cell), *re.findall(r"\[([^][]+)\] of", str(cell))]
        return next((name for name in self.names if matching(name, words)), None)


@dataclass(frozen=True)
class Layout:
    """What the user said of a table's columns."""

    holdings: Sequence[str]
    columns: Mapping[str, str | Sequence[str]]

    def __post_init__(self) -> None:
        if not self.holdings or not all(isinstance(name, str) and name for name in self.holdings):
            raise InputError('holdings: name the columns of money, good 1, ..., as in ["Wealth"]')
        if len(self.holdings) > limits.TABLE_GOODS:
            raise InputError(f"holdings: {TOO_MANY_GOODS}; name fewer")
        for role in self.columns:
            if role not in _ROLES:
                raise InputError(f"columns: {role!r} is no role; use {', '.join(_ROLES)}")

    def _names(self, role: str) -> Sequence[str]:
        names = self.columns.get(role, _USUAL.get(role, ()))
        return [*map(str, names)] if isinstance(names, list | tuple) else [str(names)]

    @property
    def known(self) -> Columns:
        return _Known([*self.holdings, *(name for role in _USUAL for name in self._names(role))])

    def ignored(self, cells: Sequence[str]) -> list[str]:
        return [cell for name in self._names("ignore") for cell in matching(name, cells)]

    def _held(self, name: str, cells: Sequence[str]) -> list[str]:
        reporter = re.compile(rf"\[\s*{re.escape(name)}\s*\] of", re.IGNORECASE)
        return matching(name, cells) or [cell for cell in cells if reporter.search(cell)]

    def found_in(self, cells: Sequence[str], source: object) -> Found:
        if {"[reporter]", "[0]"} <= set(cells):
            raise InputError(
                f"{source} is BehaviorSpace's Lists output; save the Table output instead"
            )

        def one(found: list[str], what: str, fix: str) -> str:
            if len(found) > 1:
                raise InputError(
                    f"{source} has {len(found)} columns for {what}; keep one, and from NetLogo "
                    "save the Table output and not the Spreadsheet"
                )
            if not found:
                has = ", ".join(repr(plain_name(cell)[:40]) for cell in cells[:12]) or "none"
                raise InputError(f"{source} has no column {what}; {fix}. Its columns are {has}")
            return found[0]

        held = [one(self._held(x, cells), repr(x), "fix the holdings") for x in self.holdings]
        if len(set(held)) < len(held):
            raise InputError("holdings: a column comes twice; give each good its own")
        roles, times = dict[str, str](), []
        for role in sorted(_USUAL, key=lambda role: role not in self.columns):
            taken = [*held, *roles.values(), *self.ignored(cells)] * (role not in self.columns)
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
