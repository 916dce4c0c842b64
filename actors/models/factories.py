"""Write out the short function that returns a user's model, for a model that no spec can name.

Three dots stand for whatever only its author knows.
"""

import inspect
import re
import sys
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from actors.models import under_mesa
from actors.models.agents import is_a
from actors.models.making import GENERATORS, parameters_of
from actors.models.methods import ModelMethod

BLANK = "..."
_NAMESPACE = "from types import SimpleNamespace"


class Home(NamedTuple):
    """This says where the model is defined, as the spec names it."""

    name: str
    file: str = ""  # with neither this nor a module, it is a live object
    module: str = ""  # of an installed library


def _blanks(names: Sequence[str]) -> str:
    return ", ".join(f"{name}={BLANK}" for name in names)


def _indented(lines: Sequence[str]) -> list[str]:
    return [f"    {line}" if line else "" for line in lines]


class Factory:
    """A factory writes the function for one model, to which the spec gives these `parameters`."""

    def __init__(self, maker: Any, parameters: Mapping[str, Any], home: Home) -> None:
        self._maker, self._given, self._home = maker, list(parameters), home
        self._takes = {} if is_a(maker, "agentpy", "Model") else parameters_of(maker)
        taken = getattr(sys.modules.get(getattr(maker, "__module__", "")), "__dict__", {})
        self.name = "make_model"
        while self.name in taken or self.name == home.name:
            self.name = f"my_{self.name}"

    def _unset(self, default: Any) -> list[str]:
        ours = ("holdings", "seed", *GENERATORS, *self._given)
        return [k for k, x in self._takes.items() if x.default is default and k not in ours]

    @property
    def missing(self) -> list[str]:
        """The arguments that must be given, and that neither we nor the spec give."""
        return self._unset(inspect.Parameter.empty)

    @property
    def optional(self) -> list[str]:
        """The arguments that are left as None."""
        return self._unset(None)

    def looked_up(self, error: BaseException) -> list[str]:
        """Name the parameter that this error lacks, if the model takes parameters by any name."""
        name = error.args[0] if isinstance(error, KeyError | AttributeError) and error.args else ""
        kinds = [x.kind for x in inspect.signature(self._maker).parameters.values()]
        lacking = isinstance(name, str) and name.isidentifier()
        return [name] if lacking and inspect.Parameter.VAR_KEYWORD in kinds else []

    def _chance(self) -> dict[str, str]:
        """Map the model's argument for random numbers to the function's argument that feeds it."""
        for name in ("rng", "seed", *GENERATORS):
            if name in self._takes and name not in self._given:
                seeded = name == "seed" or under_mesa.is_model(self._maker)
                return {name: "seed" if seeded else "rng"}
        return {}

    def _header(self, *first: str) -> str:
        names = [*first, *self._given]
        for theirs, ours in self._chance().items():
            kind = re.search(r"\bRandom(State)?\b", str(self._takes[theirs].annotation))
            names.append(f'{ours}: "{kind[0]}"' if kind and ours == "rng" else ours)
        return f"def {self.name}({', '.join(dict.fromkeys(names))}):"

    def _call(self, values: Mapping[str, str]) -> str:
        if is_a(self._maker, "agentpy", "Model"):
            entries = ", ".join(f'"{name}": {value}' for name, value in values.items())
            return f"{self._home.name}({{{entries}}})"
        values = {**values, **self._chance()}
        ordered = [*(name for name in self._takes if name in values), *values]
        said = []
        for name in dict.fromkeys(ordered):
            bare = (
                name in self._takes and self._takes[name].kind is inspect.Parameter.POSITIONAL_ONLY
            )
            said.append(values[name] if bare else f"{name}={values[name]}")
        return f"{self._home.name}({', '.join(said)})"

    def _made(self, blanks: Sequence[str]) -> list[str]:
        """Write the head of the function, down to the line that makes the model."""
        holdings = ["holdings"] if "holdings" in self._takes else []
        given, blanks = self._given, list(blanks)
        if "scenario" in self._takes and not self._takes.keys() >= set(given):
            given, blanks = [x for x in given if x in self._takes], [*blanks, "scenario"]
        kept = "  # or delete this line, to keep what the spec gives"
        body = [f"{x} = {BLANK}{kept if x in given else ''}" for x in dict.fromkeys(blanks)]
        body.append(f"model = {self._call({x: x for x in (*holdings, *blanks, *given)})}")
        return [self._header(*holdings), *_indented(body)]

    def returning(
        self,
        blanks: Sequence[str] = (),
        set_ups: Sequence[ModelMethod] = (),
        more: Sequence[str] = (),
    ) -> str:
        """Write a function that makes the model with `blanks`, calls `set_ups`, and runs `more`."""
        calls = [f"model.{method.name}({_blanks(method.needed)})" for method in set_ups]
        return "\n".join([*self._made(blanks), *_indented([*calls, *more, "return model"])])

    def around(self, set_ups: Sequence[ModelMethod], step: str, width: int) -> str:
        """Write a function that returns a stand-in, where holdings cannot be used in place."""
        names = places_of_a_stand_in(width)
        body = [
            *(f"model.{method.name}({_blanks(method.needed)})" for method in set_ups),
            "",
            "def step():",
            *(f"    {BLANK}  # give each agent its amount in economy.{name}" for name in names),
            f"    {step}",
            *(f"    economy.{name} = {BLANK}  # what each agent now holds" for name in names),
            "",
            "economy = SimpleNamespace(step=step)",
            *(f"economy.{name} = {BLANK}  # a list of what each agent holds" for name in names),
            "return economy",
        ]
        return "\n".join([_NAMESPACE, "", *self._made([]), *_indented(body)])

    def of_an_array(self) -> str:
        """Write a wrapper for a function of the holdings that needs other arguments too."""
        first, *_ = self._takes
        blanks = [name for name in self.missing if name != first]
        values = {first: "holdings"} | {name: name for name in (*blanks, *self._given)}
        body = [*(f"{name} = {BLANK}" for name in blanks), f"return {self._call(values)}"]
        return "\n".join([self._header("holdings", "rng"), *_indented(body)])

    def of_a_step(self) -> str:
        """Write a wrapper for a function that takes a step on the agents or objects it is given."""
        first, *rest = self.missing or list(self._takes)
        values = {first: f"model.{first}"} | dict.fromkeys(rest if self.missing else (), BLANK)
        body = [
            "model = SimpleNamespace()",
            f"model.{first} = {BLANK}",
            "",
            "def step():",
            f"    {self._call(values | {name: name for name in self._given})}",
            "",
            "model.step = step",
            "return model",
        ]
        return "\n".join([_NAMESPACE, "", self._header(), *_indented(body)])

    def compiled(self, text: str) -> Any:
        """Compile the function, so that it can be tried before it is shown."""
        names = {self._home.name: self._maker, "__name__": self._maker.__module__}
        exec(text, names)
        return names[self.name]

    def shown(self, text: str, edits: Sequence[str] = ()) -> str:
        """Say what to do with the function and the spec, and then show the function."""
        home = self._home
        file = home.file or "my_model.py"
        if home.module:
            text = f"from {home.module} import {home.name}\n\n{text}"
        if home.file or home.module:
            steps = [f"add this function to {file}", f'write model = "{file}:{self.name}"']
        else:
            steps = ["define this function", f"give {self.name} as the model"]
        if BLANK in text:
            steps.insert(1, f"fill in each `{BLANK}`")
        *others, last = [*steps, *edits]
        return f"{', '.join(others)}, and {last}\n\n{textwrap.indent(text, '    ')}"


def places_of_a_stand_in(width: int) -> list[str]:
    return ["money", *(f"good_{good}" for good in range(1, width))]


def stepping(call: str) -> list[str]:
    """Write the lines that give a model a step, in which it makes this call."""
    return ["", "def step():", f"    {call}", "", "model.step = step"]


def call_of(method: ModelMethod | None) -> str:
    """Write the call that takes a step with this method."""
    if method is None:
        return f"{BLANK}  # the trades of one step"
    if method.name == "step":  # which the function's own will hide
        return f"type(model).step({', '.join(filter(None, ['model', _blanks(method.needed)]))})"
    return f"model.{method.name}({_blanks(method.needed)})"
