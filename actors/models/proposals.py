"""Find the places in a model that could be its holdings."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import combinations, islice, product
from typing import Any

import numpy as np

from actors.models.agents import Roll, attributes_of, identity_of, is_agent
from actors.models.places import amounts_in, is_amount, places_in
from analysis.arrays import Floats

_DEPTH = 2  # the links in a path from an agent
_FEW = 16  # the most entries of a list or a dict that an agent may keep goods in
_LOOKS = 4  # at a model as it trades
_MOST_STEPS = 256  # for a model to begin trading
_MOST_TERMS, _MOST_SUMMED = 4, 10  # the terms in one sum, and the places from which sums are made
_NO_HOLDINGS = {"unique_id", "id", "pos", "model", "cell", "p", "log"}


def _is_a_frame(value: Any) -> bool:
    return all(hasattr(type(value), name) for name in ("columns", "dtypes"))


def _is_a_column(value: Any) -> bool:
    return not _is_a_frame(value) and amounts_in(value) is not None


def _parts(holder: Any) -> Iterator[tuple[str, Any]]:
    """Yield each link that can follow a holder in a path, with its value. Any look-up may raise."""
    if isinstance(holder, np.ndarray) and holder.dtype.names:
        yield from ((f"[{name!r}]", holder[name]) for name in holder.dtype.names)
    elif isinstance(holder, Mapping):
        for key in islice(holder, _FEW):
            name = getattr(key, "name", key)
            yield f".{name}" if str(name).isidentifier() else f"[{name!r}]", holder[key]
    elif _is_a_frame(holder):
        for name in holder.columns:
            plain = str(name).isidentifier() and not hasattr(type(holder), name)
            yield f".{name}" if plain else f"[{name!r}]", holder[name]
    elif isinstance(holder, np.ndarray) and holder.ndim == 2:
        yield from ((f"[:, {k}]", column) for k, column in enumerate(holder.T[:_FEW]))
    elif isinstance(holder, list | np.ndarray):
        yield from ((f"[{k}]", item) for k, item in enumerate(holder) if len(holder) <= _FEW)
    elif is_agent(holder):
        defaults = [vars(kind) for kind in reversed(type(holder).__mro__)]
        found = {k: x for own in defaults for k, x in own.items() if is_amount(x) and k[:2] != "__"}
        found |= _passed_on(holder) | attributes_of(holder)
        yield from ((f".{k}", x) for k, x in found.items() if k not in _NO_HOLDINGS)


def _passed_on(holder: Any) -> dict[str, Any]:
    """Return what a holder's `__getattr__` gives for the keys of its own dicts and data frames."""
    found = {}
    if hasattr(type(holder), "__getattr__"):
        for value in attributes_of(holder).values():
            with suppress(Exception):
                for name in islice(value.keys(), _FEW):
                    found[name] = getattr(holder, name)
    return found


def _paths(
    holder: Any, wanted: Callable[[Any], bool], apart: set[int], depth: int = _DEPTH
) -> Iterator[str]:
    with suppress(Exception):
        for text, value in _parts(holder):
            if wanted(value):
                yield text
            elif depth > 1 and identity_of(value) not in apart:
                yield from (text + rest for rest in _paths(value, wanted, apart, depth - 1))


def candidates_in(model: Any) -> list[str]:
    """List every place that has a number for each of some agents. Private names come last."""
    rolls = [roll() for roll in Roll.each_in(model)]
    agents = [agent for roll in rolls for agent in roll]
    apart = set(map(identity_of, [model, *agents]))
    kinds = {_kind_of(agent): agent for agent in agents}.values()
    own = [text for agent in [*agents[:1], *kinds] for text in _paths(agent, is_amount, apart)]
    held = _paths(model, _is_a_column, apart, _DEPTH + 1)
    named = [f"model{text}" if text in own or text[0] == "[" else text for text in held]
    texts = [text.removeprefix(".") for text in (*own, *named)]
    return sorted(dict.fromkeys(texts), key=lambda text: text.startswith("_") or "._" in text)


def _kind_of(agent: Any) -> Any:
    """Agents that are dicts are told from other dicts by their keys."""
    if type(agent) is dict:
        return frozenset(key for key in agent if isinstance(key, str) and key.isalpha())
    return type(agent)


def columns_in(model: Any, texts: Sequence[str]) -> dict[str, Floats]:
    """Return what each of these places holds, leaving out any that cannot be read."""
    columns = {}
    for text in texts:
        with suppress(Exception):
            columns[text] = places_in(model, [text]).read()[:, 0]
    return columns


def conserved_in(model: Any, step: Callable[[], None]) -> list[str]:
    """Find the places, or else the shortest sums of them, that move and keep their total."""
    looks = [columns_in(model, candidates_in(model))]

    def moving() -> list[str]:
        whole = [
            x for x in looks[0] if all(len(one.get(x, ())) == len(looks[0][x]) for one in looks)
        ]
        return [x for x in whole if any((one[x] != looks[0][x]).any() for one in looks)]

    with suppress(Exception, SystemExit):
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
    """Find the sum of places that a property gives, by raising each of them by 1."""
    signs = {}
    with suppress(Exception):
        whole = places_in(model, [text])
        for other in candidates_in(model):
            with suppress(Exception):
                part, before = places_in(model, [other]), whole.read()
                held = part.read()
                part.write(held + 1)
                change = whole.read() - before
                part.write(held)
                if other != text and np.allclose(np.abs(change), 1):
                    signs[other] = round(change[0, 0])
    return _sum_of(signs) if 1 in signs.values() else None


def line(texts: Sequence[str]) -> str:
    return f"holdings = {json.dumps(list(texts), ensure_ascii=False)}"
