"""What makes two specs the same measurement: the economy, the meter and the seed."""

import hashlib
import json
import re
from collections.abc import Iterator
from typing import Any

from actors.code.aside import concealed
from sweep.spec.edges import GRAPH_KEYS
from sweep.spec.schema import Spec, configuration_of, model_of

_BANDS = "meter.price_limits"


def leaves(data: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Nested tables as dotted keys."""
    if isinstance(data, dict):
        for name, value in data.items():
            yield from leaves(value, f"{key}.{name}" if key else str(name))
    else:
        yield key, data


def code_key(section: str) -> str:
    """The key that names the code of a section such as "economy" or "agents.0"."""
    return "model" if section == "economy" else "log_utility"


def _canonical(value: Any) -> Any:
    """2.0 is the same parameter as 2."""
    if isinstance(value, list):
        return [_canonical(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _economy(spec: Spec) -> dict[str, Any]:
    keys = {
        key: str(value) if key in GRAPH_KEYS else list(value) if isinstance(value, tuple) else value
        for key, value in spec.economy
        if value is not None and key not in ("files", "origin", "step_seconds", "found")
    }
    if spec.economy.free_mixing:  # folders from before the key must still resume
        del keys["free_mixing"]
    if not spec.economy.warmup:
        keys.pop("warmup", None)
    if model := model_of(spec):
        parameters = {name: _canonical(value) for name, value in model.recipe.parameters.items()}
        keys |= {"model": model.code.name, "parameters": parameters} | model.code.identity()
    return keys


def _in_full(spec: Spec) -> dict[str, Any]:
    goods = len(spec.grid) - 1
    parts = {
        "the number of goods": goods,
        "the number of groups of agents": len(spec.agents),
        "agents": {k: group.identity(goods) for k, group in enumerate(spec.agents)},
        "economy": _economy(spec),
        "meter": spec.meter.identity(configuration_of(spec)),
        "run": {"seed": spec.run.seed},
    }
    return dict(leaves(parts))


def _concealed(facts: dict[str, Any]) -> dict[str, Any]:
    sources = {key: x for key, x in facts.items() if key.endswith(".source") and isinstance(x, str)}
    return facts | {key: concealed(source) for key, source in sources.items()}


def identity(spec: Spec) -> dict[str, Any]:
    """The identity by dotted keys, as it may be saved."""
    return _concealed(_in_full(spec))


def key_of(spec: Spec) -> int:
    """A number for the identity. It enters every random stream, so economies share none.

    Files are left out, as a run may come to know of more of them as it goes.
    """
    known = {key: value for key, value in _in_full(spec).items() if ".files." not in key}
    return int(hashlib.sha256(json.dumps(known, sort_keys=True).encode()).hexdigest()[:16], 16)


def _setting(kept: str, wanted: str) -> str | None:
    """The first in which the descriptions of two live objects differ."""
    before, after = (dict(re.findall(r"(?m)^# (\S+): (.*)$", text)) for text in (kept, wanted))
    if "Python" in before and "Python" in after:
        return next((name for name in after if before.get(name) != after[name]), None)
    return None


def difference(kept: dict[str, Any], wanted: dict[str, Any]) -> str | None:
    """The first way in which two identities differ, in words."""
    kept = _concealed(kept)  # up to format 4, a folder held the values of a live object
    for key in wanted | kept:
        if kept.get(key) != wanted.get(key):
            if key.startswith("meter.") and wanted[_BANDS] and not kept[_BANDS]:
                return (  # which is also why its method differs
                    f"{_BANDS} is false there but true here, as its meter was exempt from the "
                    "price bands and only its own spec.toml resumes it"
                )
            if code := re.fullmatch(r"(economy|agents\.\d+)\.(source|files\.(.+))", key):
                section, _, file = code.groups()
                owner = f"{section}.{code_key(section)}"
                if not file and (name := _setting(kept.get(key, ""), wanted.get(key, ""))):
                    return f"{name}, which {owner} uses, has been edited or has changed"
                if file and key not in kept:
                    return f"{owner} now reads {file} too"
                if file and key not in wanted:
                    return f"{file}, which {owner} uses, is missing"
                what = f"{file}, which {owner} uses," if file else f"the file of {owner}"
                return f"{what} has been edited"
            return f"{key} is {kept.get(key, 'unset')} there but {wanted.get(key, 'unset')} here"
    return None
