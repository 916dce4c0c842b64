"""The spec: an economy, a grid of totals, a meter and how hard to measure."""

import math
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PrivateAttr, ValidationError, model_validator

from actors.economies.base import Configuration
from actors.section import Section
from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.holdings.units import in_whole_units
from analysis.readings import total_name
from sweep import limits
from sweep.errors import nearest, under
from sweep.methods import METHODS, AnyMethod, Simulated
from sweep.spec import presets, reading
from sweep.spec.economy import AnyEconomy, EconomySection, form_in, with_utilities
from sweep.spec.edges import GRAPH_KEYS
from sweep.spec.explain import explain
from sweep.spec.kinds import AnyGroup, kind_in
from sweep.spec.sections import SOUND, BoundarySection, Range, RunSection, Total
from sweep.spec.steering_state import SteeringState

_BANDED_PRECISION = 0.01  # the default with price bands and no detailed balance
_LEAST_TOTAL = 1e-30
_TOTALS = [total_name(good) for good in range(7)]


def _gather_price_keys(data: dict[str, Any]) -> None:
    """Move the price rule's keys into `[economy]`, from the top of a spec or from any group."""
    groups = data["agents"] if isinstance(data.get("agents"), list) else []
    for key in ("price_rule", "price_softness"):
        given = [
            part.pop(key) for part in (data, *groups) if isinstance(part, dict) and key in part
        ]
        if not given:
            continue
        economy = data.setdefault("economy", {})
        if isinstance(economy, dict):
            if any(value != economy.get(key, given[0]) for value in given):
                raise InputError(f"{key}: it has two values; give one, under [economy]")
            economy[key] = given[0]


def _lift_switches(data: dict[str, Any]) -> None:
    """Move the switches, such as `per_agent`, from `[grid]` to the top of a spec."""
    grid = data.get("grid")
    for key in reading.GRID_SWITCHES:
        if isinstance(grid, dict) and key in grid:
            data[key] = grid.pop(key)
        given = data.get(key, False)
        if not isinstance(given, bool):
            raise InputError(f"grid.{key}: got {given!r}; give true or false")


def _form_of(data: dict[str, Any]) -> type[EconomySection]:
    groups = data["agents"] if isinstance(data.get("agents"), list) else []
    return form_in(data.get("economy"), map(kind_in, groups))


def _keys_at(data: dict[str, Any], path: list[str]) -> list[str]:
    """List the keys that a spec may have in the table that this path leads to."""
    sections: dict[str, type[Section] | None] = {
        "economy": _form_of(data),
        "run": RunSection,
        "grid": Range,
        "boundary": BoundarySection,
    }
    if path[:1] == ["agents"]:
        sections["agents"] = kind_in(data["agents"][int(path[1])])
    if path[:1] == ["meter"]:  # any method's key is allowed
        return list({key: None for method in METHODS.values() for key in method().model_fields})
    section = sections[path[0]] if path else Spec
    return [key for key in (section or Section).model_fields if key not in reading.GRID_SWITCHES]


class Spec(Section):
    """A checked spec. Build one with the keys of a spec file, or with `Spec.read`.

    Raises InputError, whose one line names the key and the fix.
    """

    name: Annotated[str, Field(strict=True)] = "economy"
    agents: Annotated[tuple[AnyGroup, ...], Field(max_length=limits.GROUPS)] = ()
    grid: dict[str, Total | Range | Annotated[tuple[Total, ...], Field(min_length=1)]]
    economy: AnyEconomy = EconomySection()
    meter: AnyMethod = Simulated()
    run: RunSection = RunSection()
    vary: dict[str, Any] = Field(default_factory=dict)
    boundary: BoundarySection | None = None
    per_agent: bool = Field(default=False, exclude=True, repr=False)
    refine: bool = Field(default=False, exclude=True, repr=False)
    _steering: SteeringState | None = PrivateAttr(default=None)

    def __init__(self, /, **data: Any) -> None:
        data = reading.with_files(data, Path())
        _gather_price_keys(data)
        _lift_switches(data)
        _form_of(data).fill_defaults(data)
        try:
            super().__init__(**data)
        except ValidationError as failure:
            raise InputError(explain(failure, data, partial(_keys_at, data))) from None
        self._loosen_for_slow_wealth()

    def _loosen_for_slow_wealth(self) -> None:
        """Loosen the default precision of an economy with price bands and no detailed balance.

        There the usual precision cannot be reached within the usual budget.
        """
        banded = any(group.price_band for group in with_utilities(self.agents))
        if "precision" in self.run.model_fields_set or not banded:
            return
        configuration = configuration_of(self)
        if self.meter.obeys_bands(configuration) and not configuration.reversible:
            looser = self.run.model_copy(update={"precision": _BANDED_PRECISION})
            object.__setattr__(self, "run", looser)

    @classmethod
    def read(cls, source: str | Path) -> "Spec":
        """Read and check a spec.

        Parameters
        ----------
        source : a TOML file or a preset's name. Files that it names are looked for beside it.

        Returns
        -------
        A `Spec`.

        Examples
        --------
        >>> sweep.Spec.read("satiable").agents[0].count
        1000
        """
        return cls(**reading.keys_in(presets.find(source)))

    def to_dict(self) -> dict[str, Any]:
        """The spec's keys, with every default filled in.

        Returns
        -------
        A dict, to change and pass to `Spec(**...)`.

        Examples
        --------
        >>> keys = sweep.Spec.read("satiable").to_dict()
        >>> sweep.Spec(**keys | {"run": {"seed": 7}}).run.seed
        7
        """
        data = self.model_dump(exclude_none=True, exclude={"economy": set(GRAPH_KEYS)})
        graphs = {key: getattr(self.economy, key) for key in GRAPH_KEYS}
        data["economy"] |= {key: graph for key, graph in graphs.items() if graph is not None}
        data["meter"] |= {key: x for key, x in self.meter._passed_over.items() if x is not None}
        data["grid"] |= {key: True for key in reading.GRID_SWITCHES if getattr(self, key)}
        return reading.plain(data)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.name.strip() and len(self.name) <= 200) or any(c < " " for c in self.name):
            raise ValueError("name: give one line of 1 to 200 characters")
        self._check_names_of_totals()
        self._check_agents()
        self._check_grid()
        configuration = configuration_of(self)
        points = math.prod(map(len, axes_of(self)))
        self.meter.check(configuration, points)
        if "references" in self.meter._passed_over and not configuration.compiles_code:
            raise ValueError('meter.references: these are for agents of kind = "rule"; remove them')
        self.economy.check(configuration)
        self._check_room(configuration)
        if self.boundary:
            self._check_boundary(self.boundary)
        if points * self.run.replicas > limits.READINGS:
            raise ValueError(
                f"run.replicas: this makes over {limits.READINGS:,} readings; use fewer"
            )
        return self

    def _check_boundary(self, boundary: BoundarySection) -> None:
        if boundary.test == SOUND:
            return
        tests = {test.name: test for test in self.meter.tests if test.informative}
        if boundary.test not in tests:
            raise ValueError(
                f"boundary.test: the method {self.meter.method!r} makes no test of "
                f"{boundary.test!r}; {nearest(boundary.test, [*tests, SOUND])}"
            )
        if not (boundary.size or tests[boundary.test].one_sided):
            raise ValueError(
                f"boundary.size: no measurement can show that {boundary.test} has no departure at "
                "all; give the one that counts, such as 0.02"
            )

    def _check_names_of_totals(self) -> None:
        for name in self.grid:
            if name not in _TOTALS:
                raise ValueError(
                    f"grid.{name}: unknown total, as money is M and the goods are G1, G2, ... in "
                    f"their order; {nearest(name, [*_TOTALS, *reading.GRID_SWITCHES])}"
                )
        for name in _TOTALS[: max(1, len(self.grid))]:
            if name not in self.grid:
                raise ValueError(f"grid.{name}: this is missing; give M, then G1, G2, ... in turn")

    def _check_agents(self) -> None:
        width = len(self.grid)
        self.economy.check_keys(self.agents, width)
        counts = self.economy.counts(self.agents)
        if counts and not 2 <= sum(counts) <= limits.AGENTS:
            raise ValueError(
                f"agents: count adds up to {sum(counts):,}; use 2 to {limits.AGENTS:,} agents"
            )
        for number, group in enumerate(self.agents):
            with under(f"agents.{number}."):
                group.check(width - 1)

    def _check_grid(self) -> None:
        has_floor = self.economy.zero(len(self.grid)).any()
        points = 1
        for name, given in self.grid.items():
            if isinstance(given, Range):
                least = min(given.start, given.stop)
                points *= given.points
            else:
                least = np.min(given)
                points *= np.size(given)
            geometric = isinstance(given, Range) and given.spacing == "geometric"
            if least <= _LEAST_TOTAL and (geometric or not has_floor):
                fix = ', or use spacing = "linear"' if has_floor else ""
                raise ValueError(f"grid.{name}: got {least:g}; give a number above 0{fix}")
        if points > limits.POINTS:
            raise ValueError(f"grid: it has {points:,} points; use at most {limits.POINTS:,}")
        if self.per_agent and not self.economy.counts(self.agents):
            return
        units = self.economy.units(len(self.grid))
        for name, levels, unit in zip(_TOTALS, axes_of(self), units, strict=False):
            _check_levels(name, levels, unit)

    def _check_room(self, configuration: Configuration) -> None:
        """Refuse totals that would leave the agents nothing above their floors."""
        if not self.economy.counts(self.agents):
            return
        why = "satiable agents must hold more than c each"
        if configuration.population.zero.any():
            why = "each agent must hold more than economy.floor on average"
        least = configuration.population.least
        for name, levels, floor in zip(_TOTALS, axes_of(self), least, strict=False):
            if levels[0] <= floor + 1e-9 * abs(floor):
                raise ValueError(
                    f"grid.{name}: {levels[0]:g} is impossible, as {why}; use totals above "
                    f"{floor:g}"
                )


def _check_levels(name: str, levels: Floats, unit: float) -> None:
    broken = levels[~in_whole_units(levels, unit)]
    if broken.size:
        what = "whole numbers" if unit == 1 else f"whole units of {unit:g}"
        raise ValueError(
            f"grid.{name}: got {broken[0]:g}, but holdings are {what}; give totals that are too, "
            f"such as {math.ceil(broken[0] / unit) * unit:g}, or set economy.whole = false"
        )
    repeated = levels[1:][np.diff(levels) == 0]
    if repeated.size:
        raise ValueError(f"grid.{name}: {repeated[0]:g} comes twice; give it once")


def runs_code(spec: Spec) -> bool:
    """Tell whether a spec holds any of a user's own code."""
    return spec.economy.runs_code or any(group.runs_code for group in spec.agents)


def is_steered(spec: Spec) -> bool:
    """Tell whether a spec is run in rounds, each of which is chosen from the last one's result."""
    return bool(spec.refine or spec.run.tolerance)


def steering_of(spec: Spec) -> SteeringState | None:
    """Return what steering has added to a spec, or None if its run is not steered."""
    return spec._steering


def with_steering(spec: Spec, steering: SteeringState | None) -> Spec:
    """Return a copy of a spec that has this steering state."""
    copy = spec.model_copy()
    copy._steering = steering
    return copy


def axes_of(spec: Spec) -> list[Floats]:
    """List the levels of each total in rising order, with any that steering has added."""
    added = spec._steering.levels if spec._steering else {}
    axes = zip(_TOTALS, stated_axes(spec), strict=False)
    return [np.sort(np.r_[levels, added.get(name, [])]) for name, levels in axes]


def stated_axes(spec: Spec) -> list[Floats]:
    """List the levels of each total that the spec itself gives.

    They are rounded to 12 digits, so that a finer range meets the points of a coarser one.
    """
    counts = spec.economy.counts(spec.agents) or [2]  # the fewest, until a model is counted
    scale = sum(counts) if spec.per_agent else 1
    axes = []
    for name, unit in zip(_TOTALS, spec.economy.units(len(spec.grid)), strict=False):
        levels: Any = spec.grid[name]
        if isinstance(levels, Range):
            spread = np.linspace if levels.spacing == "linear" else np.geomspace
            levels = scale * spread(levels.start, levels.stop, levels.points)
            levels = np.unique((levels / unit).round()) * unit if unit else levels
        else:
            levels = scale * np.array(levels)
        axes.append(np.sort([float(f"{level:.12g}") for level in np.atleast_1d(levels)]))
    return axes


def points_of(spec: Spec) -> Floats:
    """Return a row of totals for each grid point, in the order of the result tables."""
    return np.stack(np.meshgrid(*axes_of(spec), indexing="ij"), axis=-1).reshape(-1, len(spec.grid))


def configuration_of(spec: Spec) -> Configuration:
    """Describe a spec's economy in the form that the simulator takes."""
    return spec.economy.configuration(spec.agents, len(spec.grid) - 1, spec.meter, spec.run.seed)
