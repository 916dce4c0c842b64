"""A model's random numbers: one stream for the traits that it draws, and another for its trade."""

import random
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from actors.models.agents import attributes_of, identity_of, is_agent, members_of

_GENERATORS = (random.Random, np.random.Generator, np.random.RandomState)
_DEPTH = 3  # as in wrapper.model.agents


def stage_of(seed: np.random.SeedSequence, stage: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, 2**32 + stage))


def seed_globals(seed: np.random.SeedSequence) -> None:
    """Many models draw from `random` and `numpy.random`, whatever generator they are given."""
    words = seed.generate_state(8)
    random.seed(words[:4].tobytes())
    np.random.seed(words[4:])  # noqa: NPY002


def _generators(roots: list[Any]) -> Iterator[Any]:
    """Yield each generator that is an attribute of these objects, or of what they hold, once."""
    seen: set[int] = set()
    for _ in range(_DEPTH + 1):
        holders, roots = roots, []
        for holder in filter(is_agent, holders):
            if identity_of(holder) not in seen:
                seen.add(identity_of(holder))
                if isinstance(holder, _GENERATORS):
                    yield holder
                    continue
                for value in attributes_of(holder).values():
                    roots.append(value)
                    if isinstance(value, Collection) and not isinstance(value, np.ndarray | str):
                        with suppress(Exception):
                            roots += members_of(value)


def _seed(generator: Any, seed: np.random.SeedSequence) -> None:
    if isinstance(generator, np.random.Generator):
        generator.bit_generator.state = type(generator.bit_generator)(seed).state
    else:
        generator.seed(int(seed.generate_state(1)[0]))


def reseed(roots: list[Any], seed: np.random.SeedSequence) -> None:
    """Give a new stream to every generator that can be found from these objects."""
    seed_globals(stage_of(seed, 2))
    for number, generator in enumerate(_generators(roots), 3):
        _seed(generator, stage_of(seed, number))


def globals_of(function: Any) -> dict[str, Any]:
    with suppress(Exception):
        return dict(function.__globals__)
    return {}


def reseed_module(code: Any, seed: np.random.SeedSequence) -> None:
    """Give a new stream to any generator that the file of this code made as it was loaded."""
    methods = vars(code).values() if isinstance(code, type) else [code]
    spaces = [globals_of(method) for method in methods]
    found = {identity_of(x): x for s in spaces for x in s.values() if isinstance(x, _GENERATORS)}
    for number, generator in enumerate(found.values(), 1):
        _seed(generator, stage_of(seed, -number))
