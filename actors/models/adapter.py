"""A model of any form, given the `step`, `read` and `write` that we need of it."""

import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from actors.models import making, under_mesa
from actors.models.agents import RowOrder, is_a
from actors.models.faults import as_array
from actors.models.making import Made, Recipe
from actors.models.places import KEPT, Path, Places, Unusable, places_in
from actors.models.records import RECORDS
from analysis.arrays import Floats

# A function may import these only as it makes its model.
_ATTENDED = "mesa", under_mesa.SIMULATOR[0], "agentpy"


class HoldingsArray:
    """This reads and writes the `holdings` array of a model that was made from one."""

    def __init__(self, model: Any, shape: tuple[int, ...]) -> None:
        defined = inspect.getattr_static(model, "holdings", None)
        if defined is None and Path.read("holdings").find(model) is None:
            raise Unusable("holdings", f"the model, a {type(model).__name__}, has no `holdings`")
        self._model = model
        self._shape = shape
        self._rows = RowOrder(model, shape[0])

    def read(self) -> Floats:
        return self._rows.in_order(as_array(self._model.holdings, self._shape))

    def write(self, holdings: Floats) -> None:
        """Write in place if that works, as the model may have other names for its array or rows."""
        model = self._model
        holdings = self._rows.as_the_model_has(holdings)

        def kept() -> bool:
            held = np.array(model.holdings, float)
            return np.allclose(held, holdings, KEPT, KEPT * np.abs(holdings).mean())

        with suppress(Exception):
            held = model.holdings
            if isinstance(held, np.ndarray):
                held[:] = holdings
            else:
                for row, amounts in zip(held, holdings.tolist(), strict=True):
                    row[:] = amounts
        if not kept():
            with suppress(Exception):
                model.holdings = holdings.copy()
        if not kept():
            raise Unusable("holdings", "the model's holdings did not keep what was transferred")


class Adapter:
    """An adapter makes a model of any form, and finds its step and its holdings.

    `start` is what the model is made from, if it asks for holdings. Nothing is written to it.
    """

    def __init__(
        self, maker: Any, recipe: Recipe, start: Floats | None, seed: np.random.SeedSequence
    ) -> None:
        self._recipe, self._start = recipe, start
        unloaded = [name for name in _ATTENDED if name not in sys.modules]
        self.made = self._make(maker, seed)
        if any(name in sys.modules for name in unloaded):  # so nothing attended to its classes
            self.made = self._make(maker, seed)
        self.model = self.made.model
        self._clock: under_mesa.Clock | None = None

    def _make(self, maker: Any, seed: np.random.SeedSequence) -> Made:
        RECORDS.begin()
        if self._recipe.holdings or self._start is None:
            return making.with_its_own(maker, self._recipe, self._start, seed)
        return making.from_holdings(maker, self._recipe, self._start, seed)

    def places(self) -> Places | HoldingsArray:
        """Find where the model keeps its holdings, or raise Unusable.

        As in NetLogo, a model may have no holdings until its `setup`.
        """
        if not self._recipe.holdings and self._start is not None:
            return HoldingsArray(self.model, self._start.shape)
        try:
            return places_in(self.model, self._recipe.holdings)
        except Unusable as why:
            try:
                making.method_of(self.model, "setup")()
            except Exception:
                raise why from None
        return places_in(self.model, self._recipe.holdings)

    def stepper(self) -> Callable[[], None]:
        """Return a function that takes one step of the model, or raise NoStep."""
        model, named = self.model, self._recipe.step
        if is_a(model, "agentpy", "Model") and named in ("", "step"):
            named = "sim_step"
        method = making.method_of(model, named or "step")
        if under_mesa.is_model(model):
            self._clock = under_mesa.Clock(model, self.made.simulator, method, named)
            method = self._clock.step
        after = RECORDS.after_a_step

        def step() -> None:
            method()
            after()

        return step

    def warnings(self) -> list[str]:
        """Return any warnings about the model. Call this after it has taken some steps."""
        unrun = self._clock.warning() if self._clock else None
        return [*self.made.warnings, *filter(None, [unrun])]
