"""How the tables were read, in a few sentences for the user to check."""

from collections.abc import Iterable, Iterator

from analysis.holdings.population import Population
from analysis.holdings.settling import Settled
from analysis.readings import total_name
from analysis.verdicts.base import listed
from sweep.inputs.columns import bare
from sweep.records.layout import plain_name
from sweep.records.pieces import Pieces
from sweep.records.points import Points
from sweep.records.rows import Reading

_NAMED = 3  # steps that were cut short
_LACKING = {"run": "each table or restart", "agent": "its place"}
_UNNAMED = (
    "The record does not say which agent is which, so all of a group are taken to be alike. If "
    "they are not, the values are wrong; record each agent's holdings under its own name."
)
_SAMPLES = (
    "Runs with the same totals differ in sample_id, and are taken to be one economy. If AgentPy "
    "gave them other parameters, choose one with --where, or use the table from arrange_variables."
)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _span(counts: Iterable[int], noun: str) -> str:
    low, *_, high = sorted([*counts] * 2)
    return f"{low:,} to " * (low < high) + _counted(high, noun)


def _columns(readings: list[Reading], pieces: Pieces) -> str:
    def of(role: str) -> str:
        names = dict.fromkeys(x.roles.get(role) or _LACKING[role] for x in readings)
        more = [name for own, name in pieces.keys if own == role]
        return " with ".join([" or ".join(map(plain_name, names)), *map(plain_name, more)])

    return (
        f"Read {_counted(len(readings), 'table')}, with {of('run')} as the run, {of('time')} as "
        f"the time and {of('agent')} as the agent."
    )


def _changes(pieces: Pieces, points: Points, found: list[Settled], agents: int) -> Iterator[str]:
    if points.joins:
        yield f"joined {_counted(points.joins, 'piece')} to the runs that they continue"
    if repeats := points.repeats + pieces.repeats // agents:
        yield f"left out {_counted(repeats, 'snapshot')} that repeat others"
    if pieces.blank:
        yield f"left out {_counted(pieces.blank, 'row')} with no holdings"
    if pieces.unset:
        firsts = _counted(pieces.unset, "first snapshot")
        yield f"left out {firsts} whose totals differ from the rest"
    if cut := pieces.cut_short:
        more = [f"{len(cut) - _NAMED} more"] * (len(cut) > _NAMED)
        yield f"left out {listed([*cut[:_NAMED], *more])}, as cut short"
    if brief := sum(map(len, points.runs)) - sum(len(own.runs) for own in found):
        yield f"left out {_counted(brief, 'run')} for being shorter than the rest"


def account(
    readings: list[Reading],
    pieces: Pieces,
    points: Points,
    found: list[Settled],
    population: Population,
    named: bool,
) -> Iterator[str]:
    yield _columns(readings, pieces)
    lengths = _span((len(run.times) for own in points.runs for run in own), "snapshot")
    units = [f"{x:g} for {total_name(k)}" for k, x in enumerate(population.units) if x]
    yield (
        f"Found {_counted(len(points.runs), 'point')} with {_span(map(len, points.runs), 'run')} "
        f"each, of {lengths} of {population.agents:,} agents"
        f"{f', in whole units of {listed(units)}' if units else ''}."
    )
    if changes := "; ".join(_changes(pieces, points, found, population.agents)):
        yield f"{changes[0].upper()}{changes[1:]}."
    for own in points.runs:
        if len({x for run in own for k, x in run.settings.items() if bare(k) == "sampleid"}) > 1:
            yield _SAMPLES
            break
    if not named:
        yield _UNNAMED
