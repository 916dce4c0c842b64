"""The methods of reading an economy. To add one, write its file and name it in `METHODS`."""

from typing import Annotated, Any

from pydantic import BeforeValidator, SerializeAsAny

from sweep.methods.base import Method
from sweep.methods.meters import Balance, Simulated
from sweep.methods.reweighting import Reweighting

METHODS: dict[str, type[Method]] = {
    method.model_fields["method"].default: method for method in (Simulated, Balance, Reweighting)
}


def method_in(keys: Any) -> type[Method] | None:
    """The one that a spec's `[meter]` names. By default it is the first."""
    name = keys.get("method", next(iter(METHODS))) if isinstance(keys, dict) else None
    return METHODS.get(name) if isinstance(name, str) else None


def _chosen(keys: Any) -> Any:
    if method := method_in(keys):
        return method(**keys)
    if isinstance(keys, dict):
        *others, last = map(repr, METHODS)
        raise ValueError(f"method: got {keys['method']!r}; give {', '.join(others)} or {last}")
    return keys


AnyMethod = Annotated[SerializeAsAny[Method], BeforeValidator(_chosen)]
