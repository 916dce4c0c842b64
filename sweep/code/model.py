"""The `[economy]` of a spec that names a user's model."""

import math
import reprlib
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from actors.code.bundle import Code, Files, Origin
from actors.economies.base import Capacity, Configuration
from actors.economies.preferences import Preferences
from actors.kinds.base import Agents
from actors.models.economy.model import ModelConfiguration
from actors.models.economy.running import Model
from actors.models.making import Recipe, call_in
from actors.models.places import terms_of
from actors.section import Real, Whole
from analysis.holdings.population import Population
from sweep import limits
from sweep.code.own_rules import Count, OwnRulesSection
from sweep.errors import under
from sweep.methods import Simulated, method_in
from sweep.methods.base import Method
from sweep.spec.economy import EconomySection, with_utilities

_BUDGET_EACH = 3e4  # the default budget has at least this many encounters for each agent
_STEP_SECONDS = 30.0  # the default of `economy.step_seconds`
_FOR_ENCOUNTERS = ("graph", "price_rule", "price_softness")  # keys that a model may not set
_OWN_TRADES = "the model makes its own trades; build this into it, and remove the key"
_NO_PART_OF_ITS_IDENTITY = ("files", "origin", "step_seconds")


def _plain_parameters(parameters: dict[str, Any]) -> dict[str, Any]:
    def plain(value: Any) -> bool:
        if isinstance(value, list):
            return all(map(plain, value))
        return isinstance(value, int | str) or (isinstance(value, float) and math.isfinite(value))

    for name, value in parameters.items():
        if not plain(value):
            raise ValueError(
                f"{name}: got {reprlib.repr(value)}; give a finite number, text, true or false, "
                "or a list of those"
            )
    return parameters


def _canonical(value: Any) -> Any:
    """Turn whole floats into ints, so that 2.0 is the same parameter as 2."""
    if isinstance(value, list):
        return [_canonical(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _listed(names: Any) -> Any:
    return [names] if isinstance(names, str) else names


Places = Annotated[tuple[str, ...], BeforeValidator(_listed), Field(min_length=1)]


class ModelSection(OwnRulesSection):
    """The keys of `[economy]` for a user's model, which makes its own trades."""

    model: str = ""
    parameters: Annotated[dict[str, Any], AfterValidator(_plain_parameters)] | None = None
    holdings: Places | None = None
    step: str | None = None
    agents: Count | None = None
    warmup: Annotated[Whole, Field(ge=0)] | None = None
    step_seconds: Annotated[Real, Field(gt=0, le=1e6)] | None = None
    source: str | None = Field(default=None, repr=False)
    files: Files | None = Field(default=None, repr=False)
    origin: Origin | None = Field(default=None, repr=False)

    runs_code = True

    @model_validator(mode="after")
    def _has_the_keys_of_a_model(self) -> Self:
        if not self.model:
            given = self.model_fields_set - EconomySection.model_fields.keys()
            key = next(key for key in ModelSection.model_fields if key in given)
            raise ValueError(f'{key}: this is for a model; add model = "file.py:Class"')
        for key in _FOR_ENCOUNTERS:
            if getattr(self, key) != EconomySection.model_fields[key].default:
                raise ValueError(f"{key}: {_OWN_TRADES}")
        return self

    @model_validator(mode="after")
    def _names_places_and_a_method(self) -> Self:
        with under("step: "):
            call_in(self.step or "step")
        with under("holdings: "):
            paths = [path.steps for text in self.holdings or () for _, path in terms_of(text)]
        if any(paths.count(path) > 1 for path in paths):
            raise ValueError("holdings: a name comes twice; give each good its own")
        return self

    @classmethod
    def fill_defaults(cls, keys: dict[str, Any]) -> None:
        """Default to reweighting for a model with no stated utility, and to a small budget.

        An encounter in plain Python is slow, and a model that never settles spends its whole
        budget.
        """
        meter, run = keys.setdefault("meter", {}), keys.setdefault("run", {})
        if isinstance(meter, dict) and not keys.get("agents"):
            meter.setdefault("method", "reweighting")
        if not isinstance(run, dict):
            return
        agents = 0
        with suppress(KeyError, TypeError):  # the spec will explain
            counts = [group["count"] for group in keys.get("agents", ())]
            agents = min(sum(counts or [keys["economy"]["agents"]]), limits.AGENTS)
        least = (method_in(meter) or Simulated).budget_for_models
        run.setdefault("budget", max(least, _BUDGET_EACH * agents))

    @property
    def code(self) -> Code:
        return Code(self.model, self.source or "", self.files or (), self.origin)

    @property
    def described(self) -> str:
        return f"the model {self.code.short_reference}"

    def counts(self, groups: Sequence[Agents]) -> list[int] | None:
        """List the agents in each group. Only the trial can count those that a model makes."""
        if groups:
            return super().counts(groups)
        if self.agents:
            return [self.agents]
        return [self.found.agents] if self.found else None

    def check_keys(self, groups: Sequence[Agents], width: int) -> None:
        if groups and self.agents:
            raise ValueError("economy.agents: [[agents]] gives their number too; remove one")
        self.check_width("holdings", width)
        super().check_keys(groups, width)
        for number, group in enumerate(with_utilities(groups)):
            if group.price_band:
                raise ValueError(f"agents.{number}.price_band: {_OWN_TRADES}")

    def check(self, configuration: Configuration) -> None:
        preferences = configuration.preferences
        preferences.check()
        neighbours = 2 * preferences.reach if preferences.watched is None else 0
        if neighbours >= configuration.population.agents:
            raise ValueError(
                f"agents: they watch {neighbours} neighbours; use more agents than that"
            )

    def identity(self) -> dict[str, Any]:
        own = self.model_dump(
            mode="json",
            exclude={*OwnRulesSection.model_fields, *_NO_PART_OF_ITS_IDENTITY},
            exclude_none=True,
        )
        if not self.warmup:
            own.pop("warmup", None)
        parameters = {name: _canonical(value) for name, value in (self.parameters or {}).items()}
        named = {"model": self.code.name, "parameters": parameters}
        return super().identity() | own | named | self.code.identity()

    def to_run(self, width: int) -> Model:
        """Return the model, with all that is needed to make it."""
        stated = self.whole is not None or self.unit is not None
        recipe = Recipe(
            self.parameters or {},
            self.holdings or (),
            self.floor or 0.0,
            step=self.step or "",
            integers=stated and all(unit and not unit % 1 for unit in self.units(width)),
        )
        return Model(self.code, recipe, self.step_seconds or _STEP_SECONDS, self.warmup or 0)

    def configuration(
        self, groups: Sequence[Agents], goods: int, method: Method, seed: int
    ) -> ModelConfiguration:
        """Describe the model to the simulator. Until it is counted, it has the fewest agents."""
        model = self.to_run(goods + 1)
        stated = Preferences(with_utilities(groups), goods, self.watching)
        population = Population.of(
            self.counts(groups) or [2],
            goods,
            zero=model.recipe.floor,
            floors=stated.floors if groups else 0.0,
            units=self.units(goods + 1),
        )
        if method.by_utilities:
            return ModelConfiguration(model, population, stated)
        # Without a meter, points are compared, so the agents need the same traits at all of them.
        # No utility is relied on to say what they can hold. And a reading is hundreds of
        # autocorrelation times long, so even the shortest of those is worth measuring.
        if not self.found or self.found.reseeded:
            model = model._replace(recipe=model.recipe._replace(traits=seed))
        fortunes = not self.found or self.found.fortunes
        capacity = Capacity.MAYBE_A_FORTUNE if fortunes else Capacity.NO_FORTUNE
        return ModelConfiguration(model, population, stated, capacity, grain=1)
