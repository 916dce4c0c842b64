"""Say how the tables were read, in a few sentences for the user to check."""

from collections.abc import Iterable, Iterator

from analysis.holdings.population import Population
from analysis.readings import total_name
from analysis.records.settling import Settled
from analysis.words import listed
from sweep.inputs.columns import bare
from sweep.records.layout import plain_name
from sweep.records.pieces import Pieces
from sweep.records.points import Points
from sweep.records.rows import SourceInfo

_NAMED = 3  # the most steps that are named as cut short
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
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def _span(counts: Iterable[int], noun: str) -> str:
    ordered = sorted(counts)
    low, high = ordered[0], ordered[-1]
    most = _counted(high, noun)
    return f"{low:,} to {most}" if low < high else most


def _columns(readings: list[SourceInfo], pieces: Pieces) -> str:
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
    repeats = points.repeats + pieces.repeats // agents
    if repeats:
        yield f"left out {_counted(repeats, 'snapshot')} that repeat others"
    if pieces.blank:
        yield f"left out {_counted(pieces.blank, 'row')} with no holdings"
    if pieces.unset:
        firsts = _counted(pieces.unset, "first snapshot")
        yield f"left out {firsts} whose totals differ from the rest"
    if pieces.cut_short:
        cut = list(pieces.cut_short[:_NAMED])
        if len(pieces.cut_short) > _NAMED:
            cut.append(f"{len(pieces.cut_short) - _NAMED} more")
        yield f"left out {listed(cut)}, as cut short"
    brief = sum(map(len, points.runs)) - sum(len(own.runs) for own in found)
    if brief:
        yield f"left out {_counted(brief, 'run')} for being shorter than the rest"


def account(
    readings: list[SourceInfo],
    pieces: Pieces,
    points: Points,
    found: list[Settled],
    population: Population,
    named: bool,
) -> Iterator[str]:
    """Yield sentences on the columns that were used, what was found and what was left out."""
    yield _columns(readings, pieces)
    lengths = _span((len(run.times) for own in points.runs for run in own), "snapshot")
    units = [f"{x:g} for {total_name(k)}" for k, x in enumerate(population.units) if x]
    yield (
        f"Found {_counted(len(points.runs), 'point')} with {_span(map(len, points.runs), 'run')} "
        f"each, of {lengths} of {population.agents:,} agents"
        f"{f', in whole units of {listed(units)}' if units else ''}."
    )
    changes = "; ".join(_changes(pieces, points, found, population.agents))
    if changes:
        yield f"{changes[0].upper()}{changes[1:]}."
    for own in points.runs:
        if len({x for run in own for k, x in run.settings.items() if bare(k) == "sampleid"}) > 1:
            yield _SAMPLES
            break
    if not named:
        yield _UNNAMED
