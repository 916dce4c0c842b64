"""The kinds of agent that a spec may name: the built-in ones, and those with a user's code."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BeforeValidator, SerializeAsAny

from actors.kinds import KINDS
from actors.kinds.base import Agents
from sweep import plugins
from sweep.errors import nearest

_OPTIONAL_KINDS: dict[str, Callable[[], type[Agents]]] = {
    "custom": lambda: plugins.custom_kind.Custom,
    "rule": lambda: plugins.rules.Followers,
}
KIND_NAMES = [*KINDS, *_OPTIONAL_KINDS]


def kind_in(keys: Any) -> type[Agents] | None:
    """Find the kind that one of a spec's `[[agents]]` names."""
    name = keys.get("kind") if isinstance(keys, dict) else None
    if not isinstance(name, str):
        return None
    return _OPTIONAL_KINDS[name]() if name in _OPTIONAL_KINDS else KINDS.get(name)


def _chosen(keys: Any) -> Any:
    """Build a group of agents from its keys, with the class that its `kind` names."""
    if not isinstance(keys, dict):
        return keys
    kind = kind_in(keys)
    if kind is None:
        cause = f"unknown kind {str(keys['kind'])!r}" if "kind" in keys else "this is missing"
        raise ValueError(f"kind: {cause}; {nearest(keys.get('kind'), KIND_NAMES)}")
    return kind(**keys)


AnyGroup = Annotated[SerializeAsAny[Agents], BeforeValidator(_chosen)]
