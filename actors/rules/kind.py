"""Agents who follow a user's rule, `meet(a, b, rng, ...)`, each with traits of its own."""

from typing import Any, ClassVar, Literal

from actors.code.bundle import Code
from actors.utilities.arguments import Arguments, arguments_of
from actors.utilities.holder import WithFunction

SIDES = ("_a", "_b")  # the endings by which a rule asks for a trait of each agent
AVERAGE = "average"
_MOST_GOODS = 6


def further_arguments(code: Code) -> Arguments:
    """Return the arguments that a rule takes after `a`, `b` and `rng`."""
    return dict(list(arguments_of(code).items())[2:])


def traits_in(code: Code) -> list[str]:
    """Name the traits of a rule, which it takes as NAME_a or NAME_b."""
    names = (name[:-2] for name in further_arguments(code) if name.endswith(SIDES))
    return list(dict.fromkeys(names))


class Followers(WithFunction):
    own_rule: ClassVar[bool] = True
    code_key: ClassVar[str] = "rule"

    kind: Literal["rule"] = "rule"
    rule: str

    @classmethod
    def columns(cls, keys: dict[str, Any]) -> list[str]:
        return traits_in(cls.code_in(keys))

    @property
    def traits(self) -> tuple[str, ...]:
        """The names of the traits that the group gives its agents."""
        return tuple(name for name in self.named if name in traits_in(self.code))

    @property
    def shared(self) -> dict[str, float]:
        """The parameters that are the same for all agents."""
        return {name: self.parameters[name] for name in self.named if name not in self.traits}

    def check(self, goods: int) -> None:
        super().check(goods)
        if goods > _MOST_GOODS:
            raise ValueError(f"kind: a rule takes at most {_MOST_GOODS} goods beside money")
        arguments, traits = further_arguments(self.code), traits_in(self.code)
        third = list(arguments_of(self.code))[1:2]
        if third and (third[0].endswith(SIDES) or third[0] in (AVERAGE, *self.named)):
            raise ValueError(
                f"rule: its third argument is {third[0]}; write it as meet(a, b, rng, ...), even "
                "if it draws no random numbers"
            )
        for name in self.parameters:
            if name.endswith(SIDES) and name in arguments:
                raise ValueError(
                    f"parameters.{name}: this is the trait of one of two agents; write {name[:-2]}"
                )
            if name in traits and name in arguments:
                raise ValueError(
                    f"rule: it takes both {name} and {name}_a or {name}_b; rename one, as a "
                    "parameter is either each agent's own or the same for all"
                )
