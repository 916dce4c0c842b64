"""Look at a model whose spec is wrong, and propose the line that would work."""

import inspect
import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import combinations, product
from typing import Any

import numpy as np

from actors.code.owners import is_library
from actors.models.agents import Roll, attributes_of, identity_of, is_agent
from actors.models.places import Unusable, amounts_in, is_amount, places_in, terms_of
from analysis.arrays import Floats

_DEPTH, _FEW = 2, 16  # of a path; the entries of a list or a dict that an agent may keep goods in
_NAMED = 8
_LOOKS, _MOST_STEPS = 4, 256  # at a model as it trades, and for it to begin
_MOST_TERMS, _MOST_SUMMED = 4, 10
_NO_HOLDINGS = {"unique_id", "id", "pos", "model", "cell", "p", "log"}
_STEPS = re.compile("step|tick|update|advance|iterat|go$|day|sweep|round|interact|exchang|trade")
_NO_STEPS = re.compile("_|get|plot|show|save|print|reset|init|setup|report|draw")


def _parts(holder: Any) -> Iterator[tuple[str, Any]]:
    """What follows a holder in a path, and what is there."""
    if isinstance(holder, Mapping) or hasattr(holder, "columns"):
        for key in list(holder.keys())[:_FEW]:
            name = getattr(key, "name", key)
            yield f".{name}" if str(name).isidentifier() else f"[{name!r}]", holder[key]
    elif isinstance(holder, np.ndarray) and holder.ndim == 2:
        yield from ((f"[:, {k}]", column) for k, column in enumerate(holder.T[:_FEW]))
    elif isinstance(holder, list | np.ndarray):
        yield from ((f"[{k}]", item) for k, item in enumerate(holder) if len(holder) <= _FEW)
    elif is_agent(holder):
        defaults = [vars(kind) for kind in reversed(type(holder).__mro__)]
        found = {k: x for own in defaults for k, x in own.items() if is_amount(x) and k[:2] != "__"}
        found |= attributes_of(holder)
        yield from ((f".{k}", x) for k, x in found.items() if k not in _NO_HOLDINGS)


def _paths(
    holder: Any, wanted: Callable[[Any], bool], apart: set[int], depth: int = _DEPTH
) -> Iterator[str]:
    for text, value in _parts(holder):
        if wanted(value):
            yield text
        elif depth > 1 and identity_of(value) not in apart:
            yield from (text + rest for rest in _paths(value, wanted, apart, depth - 1))


def candidates_in(model: Any) -> list[str]:
    """Every place that has a number for each of some agents. Private names come last."""
    agents = next(filter(None, (roll() for roll in Roll.each_in(model))), [])
    apart = set(map(identity_of, [model, *agents]))
    kinds = {type(agent): agent for agent in agents}.values()
    own = [text for agent in [*agents[:1], *kinds] for text in _paths(agent, is_amount, apart)]
    held = _paths(model, lambda value: amounts_in(value) is not None, apart)
    texts = [text.removeprefix(".") for text in (*own, *("model" * (x in own) + x for x in held))]
    return sorted(dict.fromkeys(texts), key=lambda text: text.startswith("_"))


def columns_in(model: Any, texts: Sequence[str]) -> dict[str, Floats]:
    """What those of these places hold that can be read."""
    columns = {}
    for text in texts:
        with suppress(Exception):
            columns[text] = places_in(model, [text]).read()[:, 0]
    return columns


def conserved_in(model: Any, step: Callable[[], None]) -> list[str]:
    """The places, or else the shortest sums of them, whose holdings move and keep their total."""
    looks = [columns_in(model, candidates_in(model))]

    def moving() -> list[str]:
        whole = [
            x for x in looks[0] if all(len(one.get(x, ())) == len(looks[0][x]) for one in looks)
        ]
        return [x for x in whole if any((one[x] != looks[0][x]).any() for one in looks)]

    with suppress(Exception):
        for taken in range(_MOST_STEPS):
            step()
            if taken & (taken - 1) == 0:
                looks.append(columns_in(model, list(looks[0])))
                if len(looks) > _LOOKS and moving():
                    break
    paths = {text: np.array([one[text] for one in looks]) for text in moving()[:_MOST_SUMMED]}
    found: dict[tuple[str, ...], str] = {}
    for count in range(1, _MOST_TERMS + 1):
        for terms in combinations(paths, count):
            used = any(term in earlier for earlier in found for term in terms)
            if used or len({paths[term].shape for term in terms}) > 1:
                continue
            for signs in product((1, -1), repeat=count - 1):
                held = np.tensordot((1, *signs), [paths[term] for term in terms], 1)
                if np.ptp(held.sum(axis=1)) < 1e-6 * np.ptp(held, axis=0).sum() > 0:
                    signs = (1, *signs) if held[0].sum() >= 0 else (-1, *(-s for s in signs))
                    found[terms] = _sum_of(dict(zip(terms, signs, strict=True)))
    return [text for text in found.values() if not text.startswith("-")]


def _sum_of(signs: Mapping[str, int]) -> str:
    added, taken = ([text for text in signs if signs[text] == sign] for sign in (1, -1))
    return " - ".join([" + ".join(added), *taken]).strip()


def parts_of(model: Any, text: str) -> str | None:
    """The sum of places that a property gives, as seen by raising each of them by 1."""
    signs = {}
    with suppress(Exception):
        whole = places_in(model, [text])
        for other in candidates_in(model):
            with suppress(Unusable, ValueError):
                part, before = places_in(model, [other]), whole.read()
                part.write((held := part.read()) + 1)
                change = whole.read() - before
                part.write(held)
                if other != text and np.allclose(np.abs(change), 1):
                    signs[other] = round(change[0, 0])
    return _sum_of(signs) if 1 in signs.values() else None


def first_of(text: str) -> str:
    return terms_of(text)[0][1].text


def line(texts: Sequence[str]) -> str:
    return f"write holdings = {json.dumps(list(texts), ensure_ascii=False)}"


def holdings_line(
    model: Any, step: Callable[[], None] | None, given: Sequence[str], wrong: str, width: int
) -> str | None:
    """`given` is the spec's, of which the entry that has the place `wrong` is to be replaced."""

    def has(text: str, place: str) -> bool:
        return any(path.text == place for _, path in terms_of(text))

    kept = ["" if has(text, wrong) else text for text in given] or [""] * width
    found = [x for x in [wrong and parts_of(model, wrong)] if x]
    found = found or (conserved_in(model, step) if step else [])
    found = [x for x in found if x not in given]
    found.sort(key=lambda text: not (has(text, wrong) or text.startswith(f"{wrong}.")))
    if len(found) < kept.count(""):
        return None
    others = found[kept.count("") :]
    texts = [text or found.pop(0) for text in kept]
    return line(texts) + f", or else use {' or '.join(others[:_NAMED])}" * bool(others)


def holdings_choice(model: Any) -> str:
    """For a model that shows no total that it keeps."""
    if names := [text for text in candidates_in(model) if not text.startswith("_")]:
        return f"choose economy.holdings from {', '.join(names[:_NAMED])}"
    return "keep its agents in a list, or their holdings in an array, and name that place"


def steps_of(model: Any) -> list[str]:
    """Its own methods that could take a step, the likeliest first. None is called."""
    found = {}
    for name, method in inspect.getmembers(type(model), inspect.isfunction):
        if not (_NO_STEPS.match(name) or is_library(method.__code__.co_filename)):
            needed = list(inspect.signature(method).parameters.values())[1:]
            needed = [x for x in needed if x.default is x.empty and x.kind < x.VAR_POSITIONAL]
            if len(needed) < 2:
                found[name + "(1)" * len(needed)] = not _STEPS.search(name), len(needed)
    return sorted(found, key=found.__getitem__)


def step_line(model: Any) -> str:
    if not (names := steps_of(model)):
        return "name a class that has one, or give it one"
    others = f", or else use {' or '.join(names[1:_NAMED])}" * (len(names) > 1)
    return f'write step = "{names[0]}"{others}'
