"""u = exp(f(holdings, ...)) for a user's function f, times any Cobb-Douglas factor.

The function's source travels inside the group, so workers need no copy of its file.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError

from actors.code.bundle import Code, Files, Origin
from actors.kernels.loops.evaluate import evaluate
from actors.kernels.wave import WAVE
from actors.kinds.base import Exponent, Factor, power_law
from actors.kinds.tabled import Tabled
from actors.section import Real, Whole
from actors.utilities import draws, trial
from actors.utilities.arguments import SURROUNDINGS, arguments_of
from actors.utilities.compiled import Utility, address_of
from analysis.arrays import Flags, Floats


class Custom(Tabled):
    """This is a group of agents whose log utility is a user's function."""

    allowed_goods: ClassVar[range] = range(7)
    runs_code: ClassVar[bool] = True

    kind: Literal["custom"] = "custom"
    eta: Exponent = 1.0
    alpha: Exponent | tuple[Exponent, ...] = 1.0
    log_utility: str
    parameters: dict[str, Real] = Field(default_factory=dict)
    neighbours: Annotated[Whole, Field(gt=0, multiple_of=2)] = 2
    source: str = Field(repr=False)
    files: Files = Field(default=(), repr=False)
    origin: Origin | None = Field(default=None, repr=False)

    @classmethod
    def columns(cls, keys: dict[str, Any]) -> list[str]:
        reference, source = str(keys.get("log_utility")), str(keys.get("source"))
        pairs = [pair for pair in keys.get("files", ()) if len(pair) == 2]
        origin = None
        with suppress(ValidationError):  # the spec will explain
            origin = TypeAdapter(Origin).validate_python(keys.get("origin"))
        return list(arguments_of(Code(reference, source, tuple(map(tuple, pairs)), origin)))

    @property
    def code(self) -> Code:
        return Code(self.log_utility, self.source, self.files, self.origin)

    @property
    def _named(self) -> tuple[str, ...]:
        return tuple(sorted([*self.parameters, *(self.table.names if self.table else ())]))

    @property
    def surroundings(self) -> tuple[str, ...]:
        """The names of what the function takes beside the outcome and its parameters."""
        needed = {name for name, default in arguments_of(self.code).items() if not default}
        return tuple(name for name in SURROUNDINGS if name in needed - set(self._named))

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
        for name in self.parameters:
            if self.table and name in self.table:
                raise ValueError(f"parameters.{name}: the table has it too; give it in one place")
        if self.neighbours != 2 and not self.reach:
            raise ValueError(
                f"neighbours: {self.log_utility} watches no one; give it an argument `neighbours` "
                "with no default, or remove this key"
            )

    def identity(self, goods: int) -> dict[str, Any]:
        unused = {"files", "origin"} | (set() if self.reach else {"neighbours"})
        kept = {key: value for key, value in super().identity(goods).items() if key not in unused}
        return kept | {"log_utility": self.code.name} | self.code.identity()

    def _utility(self, goods: int) -> Utility:
        return Utility(self.code, self._named, self.surroundings, goods + 1)

    def address(self, goods: int) -> int:
        return address_of(self._utility(goods))

    def numbers(self, goods: int) -> Floats:
        rows = np.zeros((len(self.table) if self.table else 1, max(len(self._named), 1)))
        for k, name in enumerate(self._named):
            rows[:, k] = (
                self.table[name] if self.table and name in self.table else self.parameters[name]
            )
        return rows

    def _keys_for(self, numbers: list[float]) -> dict[str, Any]:
        return {"parameters": dict(zip(self._named, numbers, strict=False))}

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
