"""The `[economy]` of a spec whose agents follow a rule of exchange."""

from collections.abc import Sequence
from typing import Any, Self

from pydantic import model_validator

from actors.economies.base import Configuration
from actors.kinds.base import Agents
from actors.rules.economy import RuleConfiguration
from actors.rules.kind import Followers
from sweep.code.own_rules import OwnRulesSection
from sweep.errors import under
from sweep.methods.base import Method
from sweep.spec.economy import EconomySection

__all__ = ["Followers", "RuleSection"]

_FOR_UTILITIES = ("comparisons", "price_rule", "price_softness")


def _followers(groups: Sequence[Agents]) -> tuple[Followers, ...]:
    return tuple(group for group in groups if isinstance(group, Followers))


def _check_same_rule(first: Followers, other: Followers) -> None:
    if (other.code.name, other.code.identity()) != (first.code.name, first.code.identity()):
        raise ValueError(
            "rule: it is not that of agents.0; give all groups one rule, and let them differ in "
            "their traits"
        )
    for name in first.shared | other.shared:
        if first.shared.get(name) != other.shared.get(name):
            raise ValueError(
                f"parameters.{name}: it is not as in agents.0; give every group the same, or have "
                f"the rule take it as {name}_a and {name}_b"
            )
    for name in sorted({*first.traits} ^ {*other.traits}):
        raise ValueError(f"parameters.{name}: only some groups give this trait; give it to each")


class RuleSection(OwnRulesSection):
    @model_validator(mode="after")
    def _has_no_keys_for_utilities(self) -> Self:
        for key in _FOR_UTILITIES:
            if getattr(self, key) != EconomySection.model_fields[key].default:
                raise ValueError(f"{key}: the rule makes the trades; build this into it")
        return self

    @classmethod
    def fill_defaults(cls, keys: dict[str, Any]) -> None:
        """Money alone is read by any references that are given, and all else by reweighting."""
        keys.setdefault("economy", {})
        meter, grid = keys.setdefault("meter", {}), keys.get("grid")
        if isinstance(meter, dict):
            money_alone = isinstance(grid, dict) and len(grid) == 1
            by_references = money_alone and meter.get("references")
            meter.setdefault("method", "references" if by_references else "reweighting")

    def check_keys(self, groups: Sequence[Agents], width: int) -> None:
        super().check_keys(groups, width)
        followers = _followers(groups)
        for number, group in enumerate(groups):
            if not isinstance(group, Followers):
                raise ValueError(
                    f"agents.{number}.kind: agents with a utility cannot meet those who follow a "
                    'rule; give every group kind = "rule"'
                )
            with under(f"agents.{number}."):
                _check_same_rule(followers[0], group)

    def check(self, configuration: Configuration) -> None:
        assert isinstance(configuration, RuleConfiguration)
        with under("economy.graph: "):
            _ = configuration.edges

    def identity(self) -> dict[str, Any]:
        """A rule is never mixed by free trade, so that key does nothing."""
        return {key: x for key, x in super().identity().items() if key != "free_mixing"}

    def configuration(
        self, groups: Sequence[Agents], goods: int, method: Method, seed: int
    ) -> RuleConfiguration:
        width = goods + 1
        return RuleConfiguration(
            _followers(groups), self.zero(width), self.units(width), self.edges
        )
