"""u = exp(f(holdings, ...)) for a user's function f, times any Cobb-Douglas factor."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from actors.kernels.loops.evaluate import evaluate
from actors.kernels.wave import WAVE
from actors.kinds.base import Exponent, Factor, power_law
from actors.kinds.tabled import Tabled
from actors.section import Whole
from actors.utilities import draws, trial
from actors.utilities.arguments import SURROUNDINGS, arguments_of
from actors.utilities.compiled import Utility, address_of
from actors.utilities.holder import WithFunction
from analysis.arrays import Flags, Floats


class Custom(WithFunction, Tabled):
    """This is a group of agents whose log utility is a user's function."""

    allowed_goods: ClassVar[range] = range(7)
    code_key: ClassVar[str] = "log_utility"

    kind: Literal["custom"] = "custom"
    eta: Exponent = 1.0
    alpha: Exponent | tuple[Exponent, ...] = 1.0
    log_utility: str
    neighbours: Annotated[Whole, Field(gt=0, multiple_of=2)] = 2

    @classmethod
    def columns(cls, keys: dict[str, Any]) -> list[str]:
        return list(arguments_of(cls.code_in(keys)))

    @property
    def surroundings(self) -> tuple[str, ...]:
        """The names of what the function takes beside the outcome and its parameters."""
        needed = {name for name, default in arguments_of(self.code).items() if not default}
        return tuple(name for name in SURROUNDINGS if name in needed - set(self.named))

    @property
    def factored(self) -> bool:
        return False

    @property
    def reach(self) -> int:
        return self.neighbours // 2 if "neighbours" in self.surroundings else 0

    @property
    def takes_average(self) -> bool:
        return "average" in self.surroundings

    def conditional(self, goods: int) -> bool:
        return bool(self.surroundings)

    def check(self, goods: int) -> None:
        super().check(goods)
        if self.neighbours != 2 and not self.reach:
            raise ValueError(
                f"neighbours: {self.log_utility} watches no one; give it an argument `neighbours` "
                "with no default, or remove this key"
            )

    def identity(self, goods: int) -> dict[str, Any]:
        keys = super().identity(goods)
        if not self.reach:
            del keys["neighbours"]
        return keys

    def _utility(self, goods: int) -> Utility:
        return Utility(self.code, self.named, self.surroundings, goods + 1)

    def address(self, goods: int) -> int:
        return address_of(self._utility(goods))

    def numbers(self, goods: int) -> Floats:
        rows = np.zeros((len(self.table) if self.table else 1, max(len(self.named), 1)))
        for k, name in enumerate(self.named):
            rows[:, k] = self.column(name)
        return rows

    def _keys_for(self, numbers: list[float]) -> dict[str, Any]:
        return {"parameters": dict(zip(self.named, numbers, strict=False))}

    def log_utility_of(
        self, new: Floats, old: Floats, neighbours: Floats, average: Floats | None = None
    ) -> Floats:
        """Without an `average`, the economy is taken to be like the neighbours."""
        self._check_rows(new)
        goods = new.shape[-1] - 1
        out = np.empty(new.shape[:-1]).ravel()

        def rows(given: Floats) -> Floats:
            return np.array(
                np.broadcast_to(given, new.shape).reshape(-1, goods + 1), float, order="C"
            )

        own = rows(new)
        around = old, neighbours, neighbours if average is None else average
        taken = [
            rows(x) if name in self.surroundings else own
            for name, x in zip(SURROUNDINGS, around, strict=True)
        ]
        scratch, reached = np.empty(1, WAVE), np.zeros(1, np.int64)
        evaluate(self.address(goods), scratch, own, self.numbers(goods), *taken, out, reached)
        return out.reshape(new.shape[:-1]) + power_law(new, self.exponents(goods))

    def factors(self, goods: int) -> list[Factor]:
        return [Factor(exponent) for exponent in self.exponents(goods)]

    def admits(self, holdings: Floats) -> Flags:
        """A conditional utility need only be above zero in one of a few likely surroundings."""
        mean = holdings.mean(axis=0)
        admitted = np.isfinite(self.log_utility_of(holdings, holdings, holdings, mean))
        if not self.surroundings:
            return admitted
        for scale in (0.5, 2.0, 1.0, 0.125, 8.0):
            if admitted.all():
                break
            around = scale * holdings, scale * mean, np.clip(scale, 0.5, 2) * mean
            admitted |= np.isfinite(self.log_utility_of(holdings, *around))
        return admitted

    def proposed_exponents(self, typical: Floats, bounded: bool) -> Floats:
        return draws.fitted_exponents(self, typical, bounded)

    def own_draw(self) -> Callable[..., None]:
        return draws.write_draw

    def try_out(self, typical: Floats) -> None:
        """Raise ValueError unless the utility gives numbers around these rows of holdings."""
        goods = typical.shape[1] - 1
        trial.try_out(self._utility(goods), typical, self.numbers(goods))
