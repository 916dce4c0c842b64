"""Tell a user how to run a model that failed its trial.

Other lines of the spec are tried first, and then a function that makes the model and sets it up.
Only what has been seen to work is proposed. Failing that, the function is shown with blanks.
"""

import inspect
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from actors.code.owners import is_library
from actors.code.place import CodePlace, fix_for
from actors.models import factories, proposals
from actors.models.diagnosis import Diagnosis
from actors.models.effort import calls_made
from actors.models.factories import Factory, Home
from actors.models.faults import BelowFloor, Fault, Leak, Misfit, NoStep
from actors.models.making import Misspelt, OfAnArray, parameters_of
from actors.models.methods import ModelMethod, set_ups_of, steps_of
from actors.models.places import Unusable, amounts_in, terms_of
from actors.models.seeds import globals_of, reseed
from analysis.arrays import Floats

_AGENTS = 200  # that are proposed for a model that is given its holdings
_NAMED = 8  # places in one message
_COMPARED = 32  # steps, in which two ways of running a model must agree
_NO_HOLDINGS = "economy.holdings is missing"
_SET_UP = re.compile("set_?up|init|initiali[sz]e")  # the names that leave no doubt
# What comes of an argument that is None or text, or of a part that has not been made.
_OF_A_LACK = AttributeError, TypeError, LookupError, ValueError, ZeroDivisionError, AssertionError


class Trouble(NamedTuple):
    cause: str
    error: BaseException | None  # None if the model only failed to trade


def _joined(edits: Sequence[str]) -> str:
    return ", and ".join(edits)


class Advisor:
    """An advisor looks for a spec, or a short function, with which a failed model would run.

    `width` counts money and the goods. Unless `guessing`, only the spec's step is called.
    """

    def __init__(
        self, spec: Diagnosis, width: int, place: CodePlace, home: Home, guessing: bool
    ) -> None:
        self._blame = place.blame
        self._spec, self._width, self._guessing = spec, width, guessing
        self._factory = Factory(spec.maker, spec.recipe.parameters, home)
        self._model: Any = None  # if it can be made
        self._set_ups: list[ModelMethod] = []
        self._spare: list[str] = []  # other places that would serve as holdings

    def on(self, trouble: Trouble) -> str | None:
        """Return the whole message, or None if there is nothing to add to the fault's own."""
        cause, error = trouble
        if isinstance(error, Misspelt):
            return self._respelt(cause, error)
        if isinstance(error, Leak | BelowFloor):
            edits = self._edits(self._spec) if self._spec.recipe.holdings else None
            return f"{cause}; {_joined(edits)}" if edits else None
        if isinstance(error, Fault) and not isinstance(error, Misfit | NoStep):
            return None
        if self._was_given_holdings_in_vain():
            self._spec = replace(self._spec, start=None)
            error = Unusable("", _NO_HOLDINGS)
            cause = _NO_HOLDINGS
        failure = self._make()
        if failure is not None:
            return self._unmade(cause, failure)
        fix = self._lines(error) or self._set_up() or self._with_blanks(error)
        return f"{cause}; {fix}" if fix else None

    def _make(self) -> BaseException | None:
        """Make the model, to look at it. Return the error that prevents that, if any."""
        try:
            with calls_made() as called:
                self._model = self._spec.made().model
        except (Exception, SystemExit) as error:
            return error
        self._set_ups = set_ups_of(self._model, called)
        return None

    @property
    def _makes_its_own(self) -> bool:
        return bool(self._spec.recipe.holdings) or self._spec.start is None

    def _was_given_holdings_in_vain(self) -> bool:
        """Whether the spec names no holdings, though the model makes its own."""
        first = next(iter(parameters_of(self._spec.maker)), None)
        if self._makes_its_own or first == "holdings":
            return False
        with suppress(Exception, SystemExit):
            return amounts_in(replace(self._spec, start=None).made().model) is None
        try:
            self._spec.made().places()
        except Unusable:
            return True
        except (Exception, SystemExit):
            with suppress(OSError, TypeError):
                maker = self._spec.maker
                return inspect.isclass(maker) and "holdings" not in inspect.getsource(maker)
        return False

    def _respelt(self, cause: str, error: Misspelt) -> str | None:
        given = self._spec.recipe.parameters.items()
        parameters = {error.near if name == error.name else name: x for name, x in given}
        with suppress(Exception):
            self._spec.but(parameters=parameters).made()
            return f"{cause}; in economy.parameters, write {error.near}"
        return None

    # Lines of the spec.

    def _holdings_for(self, tried: Diagnosis) -> list[str] | None:
        """Return the spec's holdings, with any that do not work replaced by places that do."""
        texts = list(tried.recipe.holdings) or [""] * self._width
        wrong = [k for k, x in enumerate(texts) if not (x and tried.but(holdings=(x,)).works())]
        if not wrong:
            return texts
        try:
            model = tried.made().model
            found = [proposals.parts_of(model, texts[k]) for k in wrong if texts[k]]
            found += self._conserved(tried)
        except (Exception, SystemExit):
            return None
        others = [x for x in dict.fromkeys(found) if x and x not in texts]
        kept = [x for k, x in enumerate(texts) if k not in wrong]
        working = [x for x in others if tried.but(holdings=(x,)).works()]
        self._spare = [x for x in self._distinct(tried, [*kept, *working]) if x not in kept]
        if len(self._spare) < len(wrong):
            return None
        for k in wrong:
            meant = terms_of(texts[k])[0][1].text if texts[k] else ""
            texts[k] = min(self._spare, key=lambda text: meant not in text)
            self._spare.remove(texts[k])
        return texts

    def _distinct(self, tried: Diagnosis, texts: list[str]) -> list[str]:
        """Keep the first of any names for one place, which hold the same after trade."""
        found: dict[bytes, str] = {}
        for text in texts:
            found.setdefault(tried.but(holdings=(text,)).traded()[-1].tobytes(), text)
        return list(found.values())

    def _conserved(self, tried: Diagnosis) -> list[str]:
        adapter = tried.made()
        if tried.recipe.holdings:
            with suppress(Unusable):
                adapter.places()  # which may set it up
        step = adapter.stepper()

        def fed() -> None:
            step()
            tried.feed()

        return proposals.conserved_in(adapter.model, fed)

    def _edits(self, tried: Diagnosis) -> list[str] | None:
        """List the edits to the spec with which `tried` works, or return None if it does not."""
        edits = []
        recipe = self._spec.recipe
        if self._makes_its_own:
            texts = self._holdings_for(tried)
            if not texts:
                return None
            tried = tried.but(holdings=tuple(texts))
            if tuple(texts) != tuple(recipe.holdings):
                spare = f" (or else use {' or '.join(self._spare[:_NAMED])})" if self._spare else ""
                edits.append(f"write {proposals.line(texts)}{spare}")
        if tried.recipe.step != recipe.step:
            step = tried.recipe.step
            edits.append(f'write step = "{step}"' if step else "remove economy.step")
        return edits if tried.works() else None

    def _has_a_step(self) -> bool:
        with suppress(Exception):
            self._spec.made().stepper()
            return True
        return False

    def _with_each_step(self, tried: Diagnosis, others: bool) -> Iterator[Diagnosis]:
        """Yield the model with the spec's step, and then with any `others` that it may have.

        Those feed no watchdog, so all of them together have the time of one call.
        """
        yield tried
        if not (others and self._guessing):
            return
        tried = replace(tried, feed=lambda: None)
        if tried.recipe.step:
            yield tried.but(step="")
        for method in steps_of(self._model):
            if method.touches_files:
                continue
            once = tried.but(step=f"{method.name}(1)")
            if method.arguments and len(method.needed) < 2 and self._is_a_count(once, method):
                yield once
            elif not method.needed:
                yield tried.but(step=method.name)

    def _is_a_count(self, once: Diagnosis, method: ModelMethod) -> bool:
        """Whether the first argument may always be 1, as the time or an agent's index may not."""
        if method.ignores(method.arguments[0]):
            return bool(method.needed)
        with suppress(Exception, SystemExit):
            all_at_once = once.but(step=f"{method.name}({_COMPARED})")
            texts = self._conserved(once)
            apart = self._state_after(once, _COMPARED, texts)
            together = self._state_after(all_at_once, 1, texts)
            return bool(texts) and all(np.array_equal(apart[x], together[x]) for x in texts)
        return False

    def _state_after(self, tried: Diagnosis, steps: int, texts: list[str]) -> dict[str, Floats]:
        adapter = tried.made()
        reseed([adapter.model], tried.seed)
        step = adapter.stepper()
        for _ in range(steps):
            step()
        return proposals.columns_in(adapter.model, texts)

    def _lines(self, error: BaseException | None) -> str | None:
        for tried in self._with_each_step(self._spec, error is None or not self._has_a_step()):
            edits = self._edits(tried)
            if edits:
                return _joined(edits)
        return None

    # A function that returns the model.

    def _calling(self, set_ups: Sequence[ModelMethod]) -> tuple[str, Diagnosis]:
        text = self._factory.returning(set_ups=set_ups)
        return text, replace(self._spec, maker=self._factory.compiled(text), feed=lambda: None)

    def _set_up(self) -> str | None:
        """Propose the function, if it needs only to call some methods: all of them, or else one."""
        plain = [x for x in self._set_ups if not (x.needed or x.touches_files)]
        if not (plain and self._guessing):
            return None
        choices = [plain, *([x] for x in plain)] if len(plain) > 1 else [plain]
        for set_ups in choices:
            text, calling = self._calling(set_ups)
            for tried in self._with_each_step(calling, not self._has_a_step()):
                edits = self._edits(tried)
                if edits is not None:
                    return self._factory.shown(text, edits)
        return None

    def _with_blanks(self, error: BaseException | None) -> str | None:
        """Propose the function with blanks to fill in, for a model that can be made."""
        factory, set_ups = self._factory, self._set_ups
        if isinstance(self._model, OfAnArray):
            if not isinstance(error, AttributeError | TypeError):
                return None
            shown = factory.shown(factory.of_a_step())
            return (
                f"it is given the holdings as a NumPy array, so if it needs other objects, {shown}"
            )
        named = self._spec.recipe.step
        if not self._has_a_step():
            call = factories.call_of(next(iter(steps_of(self._model)), None))
            edits = ["remove economy.step"] if named else []
            if not self._takes_attributes():
                return self._around(call, edits)
            text = factory.returning([], set_ups, factories.stepping(call))
            return factory.shown(text, edits)
        call = f"model.{named or 'step'}{'' if named.endswith(')') else '()'}"
        lacks = inspect.isclass(self._spec.maker) and bool(set_ups or factory.optional)
        text = factory.returning(factory.optional, set_ups)
        if not isinstance(error, Unusable):
            if lacks and (error is None or isinstance(error, _OF_A_LACK)):
                return f"fix the model, or if it has yet to be set up, {factory.shown(text)}"
            return None
        places = [x for x in proposals.candidates_in(self._model) if not x.startswith("_")]
        if lacks and (not places or self._failure_of_a_step()):
            return f"if it has yet to be set up, {factory.shown(text)}"
        failure = self._failure_of_a_step()
        if failure:
            return f"its holdings could not be sought, as its step raised {failure}"
        if not self._makes_its_own:
            return None
        if self._spare:
            return f"it trades only {', '.join(self._spare)}, so give the grid no other goods"
        seen = f"none of {', '.join(places[:_NAMED])} works" if places else "no place was found"
        edits = ["remove economy.step"] if named else []
        why = "holdings must move, keep their total, and keep what is written to them"
        return f"{seen}: {why}. If it has any that do, {self._around(call, edits)}"

    def _takes_attributes(self) -> bool:
        with suppress(Exception):
            self._spec.made().model.step = None
            return True
        return False

    def _failure_of_a_step(self) -> str | None:
        try:
            self._spec.made().stepper()()
        except (Exception, SystemExit) as error:
            return self._blame(error)
        return None

    def _around(self, call: str, edits: list[str]) -> str:
        line = proposals.line(factories.places_of_a_stand_in(self._width))
        text = self._factory.around(self._set_ups, call, self._width)
        return self._factory.shown(text, [f"write {line}", *edits])

    def _unmade(self, cause: str, error: BaseException) -> str | None:
        """Advise on a model that cannot be made as the spec says."""
        spec, factory = self._spec, self._factory
        message = self._with_agents(cause) if self._makes_its_own else None
        if message:
            return message
        if cause == _NO_HOLDINGS:  # which is not yet what is in the way
            cause = (
                error.cause
                if isinstance(error, Fault)
                else f"the model raised {self._blame(error)}"
            )
        if isinstance(error, Misspelt):
            return self._respelt(cause, error) or str(error)
        if isinstance(error, Fault) and not isinstance(error, Misfit):
            return str(error)
        if not isinstance(error, Misfit):
            blanks = [*factory.optional, *factory.looked_up(error)]
            given = inspect.isclass(spec.maker) and (blanks or spec.recipe.parameters)
            if not (given and isinstance(error, _OF_A_LACK)):
                return f"{cause}; {fix_for(error, 'fix the model')}"
            shown = factory.shown(factory.returning(blanks or list(spec.recipe.parameters)))
            return f"{cause}; fix the model, or if an argument must be an object, {shown}"
        takes = parameters_of(spec.maker)
        if not factory.missing or self._has_unknown_parameters():
            return f"{cause}; {error.fix}"
        if inspect.isclass(spec.maker) or _makes_an_object(spec.maker):
            text = factory.returning(factory.missing)
        elif spec.start is not None and not spec.recipe.holdings and len(takes) > 1:
            text = factory.of_an_array()
        else:
            text = factory.of_a_step()
        return (
            f"{cause}; give numbers, text and lists in economy.parameters. For anything else, "
            f"{factory.shown(text)}"
        )

    def _has_unknown_parameters(self) -> bool:
        try:
            inspect.signature(self._spec.maker).bind_partial(**self._spec.recipe.parameters)
        except TypeError:
            return "scenario" not in parameters_of(self._spec.maker)
        return False

    def _with_agents(self, cause: str) -> str | None:
        """Advise on a model that turns out to need its holdings from us."""
        if self._spec.start is None:
            start = np.ones((_AGENTS, self._width)) * (10 + np.arange(_AGENTS)[:, None] % 3)
            given, agents = replace(self._spec, start=start), f"agents = {_AGENTS}"
            if given.works():
                if not given.recipe.holdings:
                    cause = "economy.agents is missing, and the model is given its holdings"
                return f"{cause}; give the number of agents, as in {agents}"
            edit = f"write {agents} in place of economy.holdings"
        else:
            given, edit = self._spec, "remove economy.holdings"
        return f"{cause}; {edit}" if given.but(holdings=()).works() else None

    def check_set_up(self) -> None:
        """Raise Fault if a class trades differently after a `setup` that nothing calls."""
        if not inspect.isclass(self._spec.maker) or self._make() is not None:
            return
        set_ups = [x for x in self._set_ups if _SET_UP.fullmatch(x.name) and not x.needed]
        if not set_ups or any(x.touches_files for x in set_ups):
            return
        try:
            with calls_made() as called:
                without = self._spec.traded_afresh(_COMPARED)
            if any(x.code in called for x in set_ups):
                return
            text, calling = self._calling(set_ups)
            same = np.array_equal(without, calling.traded_afresh(_COMPARED))
        except (Exception, SystemExit):
            return
        if not same and calling.works():
            cause = f"the model trades differently after {set_ups[0].name}(), which nothing calls"
            shown = self._factory.shown(text)
            raise Fault(
                cause, "", f"say whether to call it, by keeping or deleting that line: {shown}"
            )


def _makes_an_object(function: Any) -> bool:
    """Whether it names a class of the user's, as a function that only takes a step seldom does."""
    if not inspect.isfunction(function):
        return False
    names = globals_of(function)
    for name in function.__code__.co_names:
        kind = names.get(name)
        if inspect.isclass(kind):
            with suppress(TypeError, OSError):
                if kind.__name__ == "SimpleNamespace" or not is_library(inspect.getfile(kind)):
                    return True
    return False
