"""Changing a spec: the variants of `[vary]`, and the options of a run."""

import hashlib
import logging
import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from itertools import product
from operator import getitem
from typing import Any, NamedTuple

import numpy as np

from analysis.errors import InputError
from sweep import limits
from sweep.errors import nearest, under
from sweep.spec.identity import leaves
from sweep.spec.reading import plain_key
from sweep.spec.schema import Spec, axes_of

log = logging.getLogger("sweep")
Setting = float | str | bool
_CARRIED = ("model", "log_utility", "rule", "source")  # code, which was read with the spec


class Variant(NamedTuple):
    folder: str
    settings: dict[str, Setting]
    spec: Spec


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e308


def _is_setting(value: Any) -> bool:
    return _is_number(value) or isinstance(value, str | bool)


def _locate(data: Any, key: str) -> tuple[Any, Any]:
    """The table or list that holds the setting at a dotted key, and its place there."""
    parts = key.split(".")
    for parent, part in zip(["", *parts], parts, strict=False):
        if not isinstance(data, dict | list):
            raise InputError(f"{parent} has no part {part!r}; end the key there")
        known = list(data) if isinstance(data, dict) else [str(k) for k in range(len(data))]
        if (name := plain_key(part, parent)) not in known:
            raise InputError(f"the spec has no {part!r} there; {nearest(name, known)}")
        place: Any = name if isinstance(data, dict) else int(name)
        holder = data
        data = holder[place]
    if not (_is_setting(data) or place == "alpha"):
        raise InputError(
            "this is not a number, text, true or false in the spec; name one, as in agents.0.eta"
        )
    if (place in _CARRIED and parts[-2:-1] != ["parameters"]) or parts == ["name"]:
        raise InputError("this cannot vary; write a spec for each")
    return holder, place


def _as_typed(number: Setting) -> Setting:
    """A number less the noise of the arithmetic that made it: 2.3 for 2.1 + 0.1 + 0.1."""
    if isinstance(number, str | bool):
        return number
    if isinstance(number, int) or number.is_integer() or not 1e-30 < abs(number) < 1e12:
        return number + 0  # which makes -0.0 plain 0.0
    if abs(number) < 1e-12 and (math.frexp(number)[0] * 256).is_integer():
        return 0.0  # the last few bits, which are all that is left of -0.3 + 0.1 + 0.1 + 0.1
    typed, single, short = float(f"{number:.12g}"), np.float32(number), f"{number:.6g}"
    widened = typed != number and float(single) == number and np.float32(short) == single
    return float(short) if widened else typed


def written(value: Setting) -> str:
    if isinstance(value, str | bool):
        return value if isinstance(value, str) else str(value).lower()
    return repr(float(value) if float(value) == value else value).removesuffix(".0")


def _label(settings: dict[str, Setting]) -> str:
    return ",".join(f"{key}={written(x)}" for key, x in sorted(settings.items()))


def _folder(settings: dict[str, Setting]) -> str:
    """Text must be safe in a name on any disk, including one that ignores case."""
    label, texts = _label(settings), [x for x in settings.values() if isinstance(x, str)]
    safe = len(label) <= 100 and all(c.isalnum() or c in "._=,+-" for c in label)
    safe &= all(text == text.lower() and not text.endswith(".") for text in texts)
    return label if safe else hashlib.sha256(label.encode()).hexdigest()[:16]


def _readings(spec: Spec, choices: dict[str, list[Setting]]) -> float:
    """Of all the variants, with none of them built. A few keys count readings in proportion."""
    data, count = spec.to_dict(), math.prod(map(len, axes_of(spec))) * float(spec.run.replicas)
    for key, values in choices.items():
        holder, place = _locate(data, key)
        counts = holder is data["run"] or any(holder is axis for axis in data["grid"].values())
        if counts and place in ("replicas", "points") and all(map(_is_number, values)):
            count *= sum(map(float, values)) / holder[place]
        else:
            count *= len(values)
    return count


def _choices(spec: Spec) -> dict[str, list[Setting]]:
    choices = {}
    for key, values in leaves(spec.vary):
        with under(f"vary.{key}: "):
            _locate(spec.to_dict() | {"boundary": {}}, key)
            if not (isinstance(values, list) and values and all(map(_is_setting, values))):
                raise InputError(
                    "give a list of numbers, such as [2, 3, 4], or of text or booleans"
                )
            if min(len(set(values)), len(set(map(written, values)))) < len(values):
                raise InputError("a value comes twice; give each once")
        choices[key] = list(dict.fromkeys(map(_as_typed, values)))
        if len(choices[key]) < len(values):
            log.warning("vary.%s: numbers that differ by rounding alone are one variant", key)
    if (count := math.prod(map(len, choices.values()))) > limits.VARIANTS:
        raise InputError(f"vary: it makes {count:,} variants; use at most {limits.VARIANTS:,}")
    if _readings(spec, choices) > limits.READINGS:
        raise InputError(f"vary: it makes over {limits.READINGS:,} readings; use fewer variants")
    return choices


def _measured(
    keys: list[str], kept: Mapping[str, Any]
) -> dict[str, tuple[str, dict[str, Setting]]]:
    """The folder and exact numbers of each variant of these keys that is kept, by its label."""
    found = {}
    for folder in sorted(kept, key=len, reverse=True):  # of twins, the plainest stays
        with suppress(InputError, TypeError):
            exact = {key: getitem(*_locate(kept[folder], key)) for key in keys}
            floats = {key: float(x) if _is_number(x) else x for key, x in exact.items()}
            if folder in (_folder(exact), _folder(floats)):
                found[_label({key: _as_typed(x) for key, x in exact.items()})] = folder, exact
    return found


def variants_of(spec: Spec, kept: Mapping[str, Any] | None = None) -> list[Variant]:
    """`kept` holds the spec of each run that the family's folder has, by its own folder.

    A variant that is among them keeps its folder, and its numbers to the last digit.
    """
    every = combinations_of(spec)
    measured = _measured(list(every[0]), kept or {})
    return [variant_at(spec, settings, measured.get(_label(settings))) for settings in every]


def variant_at(
    spec: Spec,
    settings: dict[str, Setting],
    measured: tuple[str, dict[str, Setting]] | None = None,
) -> Variant:
    data, label = spec.to_dict(), _label(settings)
    data.update(vary={}, boundary=None)
    folder, exact = measured or (_folder(settings), settings)
    with under(f"{'boundary' if spec.boundary else 'vary'}, at {label}: "):
        for key, value in exact.items():
            holder, place = _locate(data, key)
            holder[place] = value
        name = f"{spec.name} ({label.replace(',', ', ')})"[:200]
        return Variant(folder, settings, Spec(**data | {"name": name}))


def combinations_of(spec: Spec) -> list[dict[str, Setting]]:
    """Of `[vary]`. Without it there is one, which is empty."""
    choices = _choices(spec)
    return [dict(zip(choices, values, strict=True)) for values in product(*choices.values())]


def searched_value(spec: Spec, key: str) -> float:
    """What the spec has at the key of its `[boundary]`."""
    with under("boundary.key: "):
        data: dict[str, Any] = spec.to_dict() | {"boundary": {}}
        holder, place = _locate(data, key)
        for varied, _ in leaves(spec.vary):
            other, its_place = _locate(data, varied)
            if other is holder and its_place == place:
                raise InputError("[vary] has it too; vary another parameter")
        if isinstance(holder[place], str | bool):
            raise InputError(f"the spec has {holder[place]!r} there; name a number")
    return holder[place]


def short_names(keys: Collection[str]) -> dict[str, str]:
    """For each dotted key, as little of its end as tells it from the others."""

    def short(key: str) -> str:
        if (parts := key.split("."))[0] == "grid":  # "stop" alone would say nothing
            return key.removeprefix("grid.")
        for first in reversed(range(1, len(parts))):
            name = ".".join(parts[first:])
            if not parts[first].isdigit() and sum(f".{k}".endswith(f".{name}") for k in keys) == 1:
                return name
        return key

    return {key: short(key) for key in keys}


def briefly(value: Setting) -> str:
    """In a few figures."""
    return written(value) if isinstance(value, str | bool) else f"{value:g}"


def labels_of(settings: Sequence[Mapping[str, Setting]]) -> list[str]:
    """For the variants of a family, as in "eta = 2, count = 100"."""
    names = short_names({key for one in settings for key in one})
    return [", ".join(f"{names[k]} = {briefly(x)}" for k, x in one.items()) for one in settings]
