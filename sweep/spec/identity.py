"""A spec's identity is what makes two specs the same measurement: economy, method and seed."""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

from sweep.spec.schema import Spec, configuration_of

_BANDS = "meter.price_limits"


def leaves(data: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Go through nested tables, giving each value with its dotted key."""
    if isinstance(data, dict):
        for name, value in data.items():
            yield from leaves(value, f"{key}.{name}" if key else str(name))
    else:
        yield key, data


def identity(spec: Spec) -> dict[str, Any]:
    """Collect everything that a spec's readings depend on, under dotted keys."""
    goods = len(spec.grid) - 1
    parts = {
        "the number of goods": goods,
        "the number of groups of agents": len(spec.agents),
        "agents": {k: group.identity(goods) for k, group in enumerate(spec.agents)},
        "economy": spec.economy.identity(),
        "meter": spec.meter.identity(configuration_of(spec)),
        "run": {"seed": spec.run.seed},
    }
    return dict(leaves(parts))


def key_of(spec: Spec) -> int:
    """Hash a spec's identity. The number seeds every random stream, so no two economies share one.

    Files are left out, as a run may come to know of more of them as it goes.
    """
    known = {key: value for key, value in identity(spec).items() if ".files." not in key}
    return int(hashlib.sha256(json.dumps(known, sort_keys=True).encode()).hexdigest()[:16], 16)


def first_difference(kept: dict[str, Any], wanted: dict[str, Any]) -> str | None:
    """Find the first key at which two identities differ."""
    return next((key for key in wanted | kept if kept.get(key) != wanted.get(key)), None)


def in_words(key: str, kept: dict[str, Any], wanted: dict[str, Any]) -> str:
    """Say how a folder's identity differs at this key from the one that is wanted."""
    if key.startswith("meter.") and wanted.get(_BANDS) and not kept.get(_BANDS):
        return (  # which is also why its method differs
            f"{_BANDS} is false there but true here, as its meter was exempt from the price bands "
            "and only its own spec.toml resumes it"
        )
    return f"{key} is {kept.get(key, 'unset')} there but {wanted.get(key, 'unset')} here"
