"""A spec's `[economy]`, which says how the agents trade.

The class here is for agents who meet in pairs and trade by their utilities. Any other form of
economy has a subclass, with its own keys, and `form_in` chooses between them.
"""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, SerializeAsAny, ValidationInfo

from actors.economies import graph as graphs
from actors.economies.base import Configuration
from actors.economies.pairwise import Encounters
from actors.kinds.base import Agents, Group
from actors.section import Flag, Real, Section
from analysis.arrays import Floats
from sweep import plugins
from sweep.errors import under
from sweep.methods.base import Method
from sweep.spec.edges import GRAPH_KEYS, EdgeList


def with_utilities(groups: Sequence[Agents]) -> tuple[Group, ...]:
    """Return those of a spec's groups that state a utility."""
    return tuple(group for group in groups if isinstance(group, Group))


class EconomySection(Section):
    model_config = ConfigDict(arbitrary_types_allowed=True)

    graph: Literal["complete", "ring"] | EdgeList = "complete"
    comparisons: EdgeList | None = None
    price_rule: Literal["band", "limits"] = "band"
    price_softness: Annotated[Real, Field(ge=0)] = 0.0
    free_mixing: Flag = True

    runs_code: ClassVar[bool] = False  # whether this section holds a user's code

    @classmethod
    def fill_defaults(cls, keys: dict[str, Any]) -> None:
        """Add to the keys of a whole spec any defaults that suit this form of economy.

        A simulated meter that obeys price bands takes hundreds of times as long to read, so an
        economy with bands gets the balance meter.
        """
        groups = keys["agents"] if isinstance(keys.get("agents"), list) else []
        if any(isinstance(group, dict) and group.get("price_band") for group in groups):
            meter = keys.setdefault("meter", {})
            if isinstance(meter, dict) and meter.get("price_limits", True):
                meter.setdefault("method", "balance")

    def counts(self, groups: Sequence[Agents]) -> list[int] | None:
        """List the number of agents in each group, or return None if they are not yet counted."""
        return [group.count for group in groups]

    def units(self, width: int) -> Floats:
        """Return the size of a whole unit of money and of each good, or 0 if it is divisible."""
        return np.zeros(width)

    def zero(self, width: int) -> Floats:
        """Return the floor of money and of each good, from which holdings are counted."""
        return np.zeros(width)

    def check_keys(self, groups: Sequence[Agents], width: int) -> None:
        """Raise ValueError, as "key: cause; fix", if its keys do not suit the rest of the spec."""
        if not groups:
            raise ValueError("agents: this is missing; add it, or name an economy.model")

    def check(self, configuration: Configuration) -> None:
        """Raise ValueError, as "key: cause; fix", if there can be no such economy."""
        preferences = configuration.preferences
        preferences.check()
        with under("economy.graph: "):
            graphs.trading_edges(preferences.groups, self.edges, preferences.watched)

    def check_measurable(self, configuration: Configuration) -> None:
        """Raise ValueError if it should not be simulated, though its folder may still be opened."""
        preferences = configuration.preferences
        if preferences.bands:
            edges = graphs.trading_edges(preferences.groups, self.edges, preferences.watched)
            graphs.check_bands_join(preferences.groups, edges, preferences.bands)

    def identity(self) -> dict[str, Any]:
        """Return the keys that affect readings, in one form however the spec wrote them."""
        keys = {key: getattr(self, key) for key in EconomySection.model_fields}
        keys |= {key: str(keys[key]) for key in GRAPH_KEYS if keys[key] is not None}
        if self.free_mixing:  # at its default, this key must not change the random streams
            del keys["free_mixing"]
        return {key: value for key, value in keys.items() if value is not None}

    def configuration(
        self, groups: Sequence[Agents], goods: int, method: Method, seed: int
    ) -> Configuration:
        """Describe the economy to the simulator."""
        prices = self.price_rule, self.price_softness
        return Encounters(
            with_utilities(groups), goods, self.edges, *prices, self.watching, self.free_mixing
        )

    @property
    def described(self) -> str:
        """A phrase such as "the model market.py:Market", or "" if the agents need none."""
        return ""

    @property
    def edges(self) -> graphs.Graph:
        return self.graph.rows if isinstance(self.graph, EdgeList) else self.graph

    @property
    def watching(self) -> Floats | None:
        return None if self.comparisons is None else self.comparisons.rows


def form_in(keys: Any, kinds: Iterable[type[Agents] | None]) -> type[EconomySection]:
    """Choose the form of economy for these keys of `[economy]`, and these kinds of agent.

    Where the agents have no rule, any key that is not known here is taken for a model's.
    """
    if any(kind and kind.own_rule for kind in kinds):
        return plugins.rules.RuleSection
    if isinstance(keys, dict):
        given = {key for key, value in keys.items() if value is not None}
        if given - EconomySection.model_fields.keys():
            return plugins.model_section.ModelSection
    return EconomySection


def _chosen(keys: Any, info: ValidationInfo) -> Any:
    if not isinstance(keys, dict):
        return keys
    form = form_in(keys, map(type, (info.data or {}).get("agents", ())))
    return form(**{key: value for key, value in keys.items() if value is not None})


AnyEconomy = Annotated[SerializeAsAny[EconomySection], BeforeValidator(_chosen)]
