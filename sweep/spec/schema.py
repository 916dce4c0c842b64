"""The spec: an economy, a grid of totals, a meter and how hard to measure."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PrivateAttr, ValidationError, model_validator

from actors.code.bundle import Code
from actors.economies.base import Configuration
from actors.economies.pairwise import Encounters
from actors.economies.preferences import Preferences
from actors.kinds import KINDS, AnyGroup
from actors.kinds.base import Section
from actors.models.economy.model import ModelConfiguration
from actors.models.economy.running import Model
from actors.models.economy.trial import TrialFindings
from actors.models.making import Recipe
from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.holdings.population import Population
from analysis.holdings.units import in_whole_units
from analysis.readings import total_name
from sweep import limits
from sweep.code.reading import warn_of_an_unused_file
from sweep.errors import under
from sweep.methods import AnyMethod, Balance, Reweighting, Simulated, method_in
from sweep.spec import presets
from sweep.spec import reading as specs
from sweep.spec.course import Course
from sweep.spec.edges import GRAPH_KEYS, EdgeList
from sweep.spec.explain import explain, nearest
from sweep.spec.sections import (
    OWN_TRADES,
    SOUND,
    BoundarySection,
    EconomySection,
    Range,
    RunSection,
    Total,
)

_MODEL_BUDGET_EACH = 3e4  # the least for each agent of a model, in encounters
_BANDED_PRECISION = 0.01
_LEAST_TOTAL = 1e-30
_STEP_SECONDS = 30.0
_TOTALS = [total_name(good) for good in range(7)]
_SECTIONS: dict[str, type[Section]] = {
    "economy": EconomySection,
    "run": RunSection,
    "grid": Range,
    "boundary": BoundarySection,
}


def _gather_price_keys(data: dict[str, Any]) -> None:
    """The price rule is the whole economy's, but may stand at the top or beside a group's band."""
    groups = data["agents"] if isinstance(data.get("agents"), list) else []
    for key in ("price_rule", "price_softness"):
        given = [
            part.pop(key) for part in (data, *groups) if isinstance(part, dict) and key in part
        ]
        if given and isinstance(economy := data.setdefault("economy", {}), dict):
            if any(value != economy.get(key, given[0]) for value in given):
                raise InputError(f"{key}: it has two values; give one, under [economy]")
            economy[key] = given[0]


def _lift_switches(data: dict[str, Any]) -> None:
    for key in specs.GRID_SWITCHES:
        if isinstance(grid := data.get("grid"), dict) and key in grid:
            data[key] = grid.pop(key)
        if not isinstance(given := data.get(key, False), bool):
            raise InputError(f"grid.{key}: got {given!r}; give true or false")


def _a_models_defaults(data: dict[str, Any]) -> None:
    """An encounter in plain Python is dear, and a model that never settles spends its budget."""
    if not (isinstance(economy := data.get("economy"), dict) and economy.get("model")):
        return
    meter, agents = data.setdefault("meter", {}), 0
    if isinstance(meter, dict) and not data.get("agents"):
        meter.setdefault("method", Reweighting().method)
    if isinstance(run := data.setdefault("run", {}), dict):
        with suppress(KeyError, TypeError):  # the spec will explain
            counts = [group["count"] for group in data.get("agents", ())] or [economy["agents"]]
            agents = min(sum(counts), limits.AGENTS)
        least = (method_in(meter) or Simulated).budget_for_models
        run.setdefault("budget", max(least, _MODEL_BUDGET_EACH * agents))


def _a_banded_economys_default(data: dict[str, Any]) -> None:
    """A simulated meter that obeys price bands takes hundreds of times as long to read."""
    groups = data["agents"] if isinstance(data.get("agents"), list) else []
    if not any(isinstance(group, dict) and group.get("price_band") for group in groups):
        return
    meter = data.setdefault("meter", {})
    if isinstance(meter, dict) and meter.get("price_limits", True):
        meter.setdefault("method", Balance().method)


class Spec(Section):
    """A checked spec. Build one with the keys of a spec file, or with `Spec.read`.

    Raises InputError, whose one line names the key and the fix.
    """

    name: Annotated[str, Field(strict=True)] = "economy"
    agents: Annotated[tuple[AnyGroup, ...], Field(max_length=limits.GROUPS)] = ()
    grid: dict[str, Total | Range | Annotated[tuple[Total, ...], Field(min_length=1)]]
    economy: EconomySection = EconomySection()
    meter: AnyMethod = Simulated()
    run: RunSection = RunSection()
    vary: dict[str, Any] = Field(default_factory=dict)
    boundary: BoundarySection | None = None
    per_agent: bool = Field(default=False, exclude=True, repr=False)
    refine: bool = Field(default=False, exclude=True, repr=False)
    _course: Course | None = PrivateAttr(default=None)

    def __init__(self, /, **data: Any) -> None:
        data = specs.with_files(data, Path())
        _gather_price_keys(data)
        _a_models_defaults(data)
        _a_banded_economys_default(data)
        _lift_switches(data)

        def keys_at(path: list[str]) -> list[str]:
            if path[-1:] == ["kind"]:
                return list(KINDS)
            if path[:1] == ["agents"]:
                return list(KINDS[data["agents"][int(path[1])]["kind"]].model_fields)
            sections = _SECTIONS | {"meter": method_in(data.get("meter")) or Simulated}
            keys = (sections[path[0]] if path else Spec).model_fields
            return [key for key in keys if key not in specs.GRID_SWITCHES]

        try:
            super().__init__(**data)
        except ValidationError as failure:
            raise InputError(explain(failure, data, keys_at)) from None
        self._loosen_for_slow_wealth()

    def _loosen_for_slow_wealth(self) -> None:
        """Without detailed balance, the usual precision in a band is beyond the usual budget."""
        if "precision" in self.run.model_fields_set or not any(x.price_band for x in self.agents):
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
        path = presets.find(source)
        spec = cls(**{"name": path.stem} | specs.with_files(specs.read_toml(path), path.parent))
        for part in (spec.economy, *spec.agents):
            warn_of_an_unused_file(dict(part), path.parent)
        return spec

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
        data["economy"] |= {k: g for k in GRAPH_KEYS if (g := getattr(self.economy, k)) is not None}
        data["grid"] |= {key: True for key in specs.GRID_SWITCHES if getattr(self, key)}
        return specs.plain(data)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.name.strip() and len(self.name) <= 200) or any(c < " " for c in self.name):
            raise ValueError("name: give one line of 1 to 200 characters")
        self._check_grid()
        self._check_economy()
        configuration, points = configuration_of(self), math.prod(map(len, axes_of(self)))
        self.meter.check(configuration, points)
        self._check_agents(configuration)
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

    def _check_grid(self) -> None:
        for name in self.grid:
            if name not in _TOTALS:
                raise ValueError(
                    f"grid.{name}: unknown total, as money is M and the goods are G1, G2, ... in "
                    f"their order; {nearest(name, [*_TOTALS, *specs.GRID_SWITCHES])}"
                )
        for name in _TOTALS[: max(1, len(self.grid))]:
            if name not in self.grid:
                raise ValueError(f"grid.{name}: this is missing; give M, then G1, G2, ... in turn")
        for name, given in self.grid.items():
            spread = isinstance(given, Range) and given.spacing == "geometric"
            least = min(given.start, given.stop) if isinstance(given, Range) else np.min(given)
            if least <= _LEAST_TOTAL and (spread or not np.any(self.economy.floor)):
                fix = ', or use spacing = "linear"' * bool(np.any(self.economy.floor))
                raise ValueError(f"grid.{name}: got {least:g}; give a number above 0{fix}")
        sizes = (a.points if isinstance(a, Range) else np.size(a) for a in self.grid.values())
        if (points := math.prod(map(int, sizes))) > limits.POINTS:
            raise ValueError(f"grid: it has {points:,} points; use at most {limits.POINTS:,}")
        if self.per_agent and not _counted(self):
            return
        for name, levels, unit in zip(_TOTALS, axes_of(self), _units(self), strict=False):
            if (part := levels[~in_whole_units(levels, unit)]).size:
                what = "whole numbers" if unit == 1 else f"whole units of {unit:g}"
                raise ValueError(
                    f"grid.{name}: got {part[0]:g}, but holdings are {what}; give totals that are "
                    f"too, such as {math.ceil(part[0] / unit) * unit:g}, or set economy.whole = "
                    "false"
                )
            if (twice := np.diff(levels) == 0).any():
                raise ValueError(f"grid.{name}: {levels[1:][twice][0]:g} comes twice; give it once")

    def _check_economy(self) -> None:
        economy, width = self.economy, len(self.grid)
        if not (self.agents or economy.model):
            raise ValueError("agents: this is missing; add it, or name an economy.model")
        if self.agents and economy.agents:
            raise ValueError("economy.agents: [[agents]] gives their number too; remove one")
        for key in ("holdings", "whole", "unit", "floor"):
            if isinstance(given := getattr(economy, key), tuple) and len(given) != width:
                raise ValueError(
                    f"economy.{key}: it has {len(given)} but the grid has {width}; both need one "
                    "for money, M, and then one for each good, G1, G2, ..."
                )
        units = _units(self)
        if not in_whole_units(economy.floor or 0.0, np.where(units == 1, 0, units)).all():
            raise ValueError(f"economy.floor: give it in whole units, which are {units.tolist()}")
        if not 2 <= (agents := sum(counts_of(self))) <= limits.AGENTS:
            raise ValueError(
                f"agents: count adds up to {agents:,}; use 2 to {limits.AGENTS:,} agents"
            )
        for number, group in enumerate(self.agents):
            if group.price_band and economy.model:
                raise ValueError(f"agents.{number}.price_band: {OWN_TRADES}")
            with under(f"agents.{number}."):
                group.check(width - 1)

    def _check_agents(self, configuration: Configuration) -> None:
        configuration.check()
        if not _counted(self):
            return
        least = configuration.population.least
        why = "each agent must hold more than economy.floor on average"
        why = why if self.economy.floor else "satiable agents must hold more than c each"
        for name, levels, floor in zip(_TOTALS, axes_of(self), least, strict=False):
            if levels[0] <= floor + 1e-9 * abs(floor):
                raise ValueError(
                    f"grid.{name}: {levels[0]:g} is impossible, as {why}; use totals above "
                    f"{floor:g}"
                )


def _counted(spec: Spec) -> bool:
    """Only the trial can count the agents of a model that makes its own."""
    return bool(spec.agents or spec.economy.agents or spec.economy.found)


def counts_of(spec: Spec) -> list[int]:
    """The agents in each group. A model that is yet to be counted has the fewest that it could."""
    economy = spec.economy
    unstated = economy.agents or (economy.found.agents if economy.found else 2)
    return [group.count for group in spec.agents] or [unstated]


def _units(spec: Spec) -> Floats:
    """For each good: what the spec says, or else what the trial found."""
    economy, width = spec.economy, len(spec.grid)

    def each(given: Any, otherwise: Any) -> Floats:
        fits = given is not None and np.shape(given) in ((), (width,))
        return np.zeros(width) + (given if fits else otherwise)

    found = each(economy.found and (economy.found.units or economy.found.whole), 0.0)
    units = each(economy.unit, found)
    return np.where(each(economy.whole, units), np.where(units, units, 1.0), 0.0)


def course_of(spec: Spec) -> Course | None:
    """None unless its run is steered."""
    return spec._course


def on_course(spec: Spec, course: Course | None) -> Spec:
    (copy := spec.model_copy())._course = course
    return copy


def axes_of(spec: Spec) -> list[Floats]:
    """The levels of each total, rising, with any that steering has added."""
    added = spec._course.levels if spec._course else {}
    axes = zip(_TOTALS, stated_axes(spec), strict=False)
    return [np.sort(np.r_[levels, added.get(name, [])]) for name, levels in axes]


def stated_axes(spec: Spec) -> list[Floats]:
    """Rounding lets a finer range meet a coarser's points."""
    axes, scale = [], sum(counts_of(spec)) if spec.per_agent else 1
    for name, unit in zip(_TOTALS, _units(spec), strict=False):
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
    """A row of totals for each grid point, in the order of the result tables."""
    return np.stack(np.meshgrid(*axes_of(spec), indexing="ij"), axis=-1).reshape(-1, len(spec.grid))


def model_of(spec: Spec) -> Model | None:
    economy = spec.economy
    if not economy.model:
        return None
    code = Code(economy.model, economy.source or "", economy.files or (), economy.origin)
    seconds = economy.step_seconds or _STEP_SECONDS
    stated = economy.whole is not None or economy.unit is not None
    recipe = Recipe(
        economy.parameters or {},
        economy.holdings or (),
        economy.floor or 0.0,
        step=economy.step or "",
        integers=stated and all(unit and not unit % 1 for unit in _units(spec)),
    )
    return Model(code, recipe, seconds, economy.warmup or 0)


def configuration_of(spec: Spec) -> Configuration:
    economy, goods = spec.economy, len(spec.grid) - 1
    comparisons = None if economy.comparisons is None else economy.comparisons.rows
    if not (model := model_of(spec)):
        graph = economy.graph.rows if isinstance(economy.graph, EdgeList) else economy.graph
        prices = economy.price_rule, economy.price_softness
        return Encounters(spec.agents, goods, graph, *prices, comparisons, economy.free_mixing)
    stated = Preferences(spec.agents, goods, comparisons)
    population = Population.of(
        counts_of(spec),
        goods,
        zero=model.recipe.floor,
        floors=stated.floors if spec.agents else 0.0,
        units=_units(spec),
    )
    found = TrialFindings(x.units, x.reseeded, x.fortunes) if (x := economy.found) else None
    return spec.meter.adapted(ModelConfiguration(model, population, stated), spec.run.seed, found)
