"""All that defines an economy with rules of its own."""

from dataclasses import dataclass

import numpy as np

from actors.code.bundle import Code
from actors.economies.design import Design
from actors.economies.model.running import Model
from actors.economies.model.trial import try_model
from actors.status import for_a_model
from analysis.arrays import Flags, Floats


@dataclass(frozen=True, kw_only=True)
class ModelDesign(Design):
    """The groups say only how many agents there are, and how each deals with the meter."""

    model: Model
    counted: tuple[bool, ...] | bool = False  # which goods come in whole units

    def check(self) -> None:
        own = "the model makes its own trades; build this into it, and remove the key"
        for number, group in enumerate(self.groups):
            if group.price_band:
                raise ValueError(f"agents.{number}.price_band: {own}")
        for key, given in [
            ("graph", self.sparse),
            ("price_rule", self.price_rule != "band"),
            ("price_softness", self.price_softness),
        ]:
            if given:
                raise ValueError(f"economy.{key}: {own}")
        super().check()

    def try_out(self, typical: Floats) -> Code:
        return try_model(self, self.model, typical[[0, -1]] * self.agents)

    def advised(self, status: str) -> str:
        return for_a_model(status)

    @property
    def origin(self) -> Floats:
        return super().origin + self.agents * np.array(self.model.recipe.floor)

    @property
    def whole(self) -> Flags:
        return super().whole | self.counted

    @property
    def constrained(self) -> bool:
        """Whatever holds trade back is inside the model, and cannot be lifted."""
        return False

    @property
    def reversible(self) -> bool:
        """Nothing ties the model's steady state to the agents' utilities."""
        return False

    @property
    def runs_code(self) -> bool:
        return True

    @property
    def blind(self) -> bool:
        """A power-law agent gives the meter a flow that is linear in its holdings."""
        return not self.reweighted and all(group.pure_power(self.goods) for group in self.groups)
