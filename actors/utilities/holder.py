"""What every kind of agent has whose behaviour is a function of the user's."""

from contextlib import suppress
from typing import Any, ClassVar

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError, model_validator

from actors.code.bundle import Code, Files, Origin
from actors.kinds.tabled import WithTable
from actors.section import Real
from analysis.arrays import Floats


class WithFunction(WithTable):
    """The function's source travels inside the group, so workers need no copy of its file."""

    runs_code: ClassVar[bool] = True
    code_key: ClassVar[str]  # the key that names the function

    parameters: dict[str, Real] = Field(default_factory=dict)
    source: str = Field(repr=False)
    files: Files = Field(default=(), repr=False)
    origin: Origin | None = Field(default=None, repr=False)

    @model_validator(mode="before")
    @classmethod
    def _names_its_function(cls, keys: Any) -> Any:
        """Without this key the source would be missing too, which is not the cause."""
        if isinstance(keys, dict) and cls.code_key not in keys:
            raise ValueError(f"{cls.code_key}: this is missing; add it")
        return keys

    @classmethod
    def code_in(cls, keys: dict[str, Any]) -> Code:
        """Return the code of a group whose keys have yet to be checked."""
        reference, source = str(keys.get(cls.code_key)), str(keys.get("source"))
        pairs = [pair for pair in keys.get("files", ()) if len(pair) == 2]
        origin = None
        with suppress(ValidationError):  # the spec will explain
            origin = TypeAdapter(Origin).validate_python(keys.get("origin"))
        return Code(reference, source, tuple(map(tuple, pairs)), origin)

    @property
    def code(self) -> Code:
        return Code(getattr(self, self.code_key), self.source, self.files, self.origin)

    @property
    def named(self) -> tuple[str, ...]:
        """The names of the numbers that it gives the function, in `parameters` or its table."""
        return tuple(sorted([*self.parameters, *(self.table.names if self.table else ())]))

    def column(self, name: str) -> Floats:
        """Return one of those numbers for each agent, or once for all if there is no table."""
        if self.table and name in self.table:
            return self.table[name]
        return np.full(len(self.table) if self.table else 1, self.parameters[name])

    def check(self, goods: int) -> None:
        super().check(goods)
        for name in self.parameters:
            if self.table and name in self.table:
                raise ValueError(f"parameters.{name}: the table has it too; give it in one place")

    def identity(self, goods: int) -> dict[str, Any]:
        keys = super().identity(goods)
        del keys["files"], keys["origin"]
        return keys | {self.code_key: self.code.name} | self.code.identity()
