"""A user's model from a worker's side. The model itself is in a process of its own."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from actors.code.bundle import Code
from actors.code.hosted import Hosted
from actors.models.instance import Instance, Recipe
from analysis.arrays import Floats


class Model(NamedTuple):
    code: Code
    recipe: Recipe
    step_seconds: float
    warmup: int = 0  # steps

    def hosted(self, code: Code | None = None, **options: Any) -> Hosted:
        return Hosted(code or self.code, Instance, self.step_seconds, **options)


class Running:
    """Raises CodeError for a fault of the model's."""

    def __init__(
        self,
        hosted: Hosted,
        model: Model,
        start: Floats,
        floors: Floats,
        seed: np.random.SeedSequence,
    ) -> None:
        self._hosted, self.steps = hosted, 0
        self.holdings = hosted.call("make", start, floors, model.recipe, seed)

    def advance(self, runs: Sequence[int]) -> Floats:
        """The holdings after each of these numbers of further steps."""
        taken = self._hosted.call("advance", runs)
        self.holdings, self.steps = taken[-1], self.steps + sum(runs)
        return taken
