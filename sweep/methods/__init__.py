"""The methods of reading an economy. To add one, write its file and name it in `METHODS`."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, SerializeAsAny

from sweep import plugins
from sweep.methods.base import Method
from sweep.methods.meters import Balance, Simulated

METHODS: dict[str, Callable[[], type[Method]]] = {
    "simulated": lambda: Simulated,
    "balance": lambda: Balance,
    "reweighting": lambda: plugins.reweighting.Reweighting,
    "references": lambda: plugins.references.References,
}


def method_in(keys: Any) -> type[Method] | None:
    """Find the method that a spec's `[meter]` names. By default it is the simulated meter."""
    name = keys.get("method", "simulated") if isinstance(keys, dict) else None
    return METHODS[name]() if isinstance(name, str) and name in METHODS else None


def is_reweighted(summary: Mapping[str, Any]) -> bool:
    """Whether a summary is of values that came from holdings alone, and so rest on a convention."""
    return summary["reweighting"] is not None


def _chosen(keys: Any) -> Any:
    """A method passes over the keys of the others, so that one spec can be read in several ways."""
    if not isinstance(keys, dict):
        return keys
    method = method_in(keys)
    if method is None:
        *others, last = map(repr, METHODS)
        raise ValueError(f"method: got {keys['method']!r}; give {', '.join(others)} or {last}")
    unused = keys.keys() - method.model_fields.keys()
    if unused:  # any key that no method has is left for pydantic to refuse
        unused &= {key for other in METHODS.values() for key in other().model_fields}
    if "second_exponent" in unused and keys.get("second_exponent") is not None:
        raise ValueError(f"second_exponent: {keys['method']} has no meter agents; remove it")
    chosen = method(**{key: value for key, value in keys.items() if key not in unused})
    chosen._passed_over = {key: value for key, value in keys.items() if key in unused}
    return chosen


AnyMethod = Annotated[SerializeAsAny[Method], BeforeValidator(_chosen)]
