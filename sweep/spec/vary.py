"""Changing numbers in a spec: the variants of `[vary]`, and the options of a run."""

import hashlib
import math
from itertools import product
from typing import Any, NamedTuple

from analysis.errors import InputError
from sweep import limits
from sweep.errors import under
from sweep.inputs.specs import plain_key
from sweep.spec.explain import nearest
from sweep.spec.identity import leaves
from sweep.spec.model import Spec, axes_of


class Variant(NamedTuple):
    folder: str
    settings: dict[str, float]
    spec: Spec


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _locate(data: Any, key: str) -> tuple[Any, Any]:
    """The table or list that holds the number at a dotted key, and its place there."""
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
    if not (_is_number(data) or place == "alpha"):
        raise InputError("this is not a number in the spec; name one, as in agents.0.eta")
    return holder, place


def with_options(spec: Spec, options: dict[str, Any]) -> Spec:
    """The spec with each "section.key" set to its value, where that is not None."""
    data, varied = spec.to_dict(), {key.lower() for key, _ in leaves(spec.vary)}
    for key, value in options.items():
        if value is not None:
            if key in varied:
                raise InputError(f"{key}: both [vary] and an option set it; drop one")
            section, name = key.split(".")
            data[section][name] = value
    return Spec(**data)


def variants_of(spec: Spec) -> list[Variant]:
    choices = dict(leaves(spec.vary))
    for key, values in choices.items():
        with under(f"vary.{key}: "):
            _locate(spec.to_dict(), key)
            if not (isinstance(values, list) and values and all(map(_is_number, values))):
                raise InputError("give a list of numbers, such as [2, 3, 4]")
            if len(set(values)) < len(values):
                raise InputError("a number comes twice; give each once")
    if (count := math.prod(map(len, choices.values()))) > limits.VARIANTS:
        raise InputError(f"vary: it makes {count:,} variants; use at most {limits.VARIANTS:,}")

    variants, readings = [], 0
    for values in product(*choices.values()):
        settings, data = dict(zip(choices, values, strict=True)), spec.to_dict()
        del data["vary"]
        label = ",".join(
            f"{key}={float(x)!r}".removesuffix(".0") for key, x in sorted(settings.items())
        )
        with under(f"vary, at {label}: "):
            for key, value in settings.items():
                holder, place = _locate(data, key)
                holder[place] = value
            variant = Spec(**data | {"name": f"{spec.name} ({label.replace(',', ', ')})"[:200]})
        readings += math.prod(map(len, axes_of(variant))) * variant.run.replicas
        if readings > limits.READINGS:
            raise InputError(
                f"vary: it makes over {limits.READINGS:,} readings; use fewer variants"
            )
        safe = len(label) <= 100 and all(c.isalnum() or c in "._=,+-" for c in label)
        folder = label if safe else hashlib.sha256(label.encode()).hexdigest()[:16]
        variants.append(Variant(folder, settings, variant))
    return variants
