"""Turn pydantic's list of errors into one line that names the key and the fix."""

import reprlib
from collections.abc import Callable
from typing import Any

from pydantic import ValidationError

from sweep.errors import nearest

_WRONG_TYPE = {
    "float_type": "a number",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "tuple_type": "a list in square brackets",
    "list_type": "a list in square brackets",
    "dict_type": "a table of keys",
    "model_type": "a table of keys",
    "model_attributes_type": "a table of keys",
    "is_instance_of": "a file's name",
}
_WRONG_VALUE = {
    "finite_number": "a finite number",
    "greater_than": "a number above {gt:g}",
    "greater_than_equal": "{ge:g} or more",
    "less_than": "a number below {lt:g}",
    "less_than_equal": "at most {le:g}, which is the limit",
    "multiple_of": "a multiple of {multiple_of}",
    "literal_error": "{expected}",
    "too_short": "at least {min_length} item(s)",
    "too_long": "at most {max_length} items",
}


def _path(error: Any, data: Any) -> list[str]:
    """List the keys that lead to an error, without the union members that pydantic tried."""
    path = []
    for part in error["loc"]:
        keys = range(len(data)) if isinstance(data, list) else data
        if isinstance(keys, range | dict) and part in keys:
            path.append(str(part))
            data = data[part]
    return [*path, str(error["loc"][-1])] if error["type"] == "missing" else path


def explain(failure: ValidationError, data: Any, keys_at: Callable[[list[str]], list[str]]) -> str:
    """Describe the most useful error in one line. `keys_at` lists the keys allowed at a path.

    A misspelt key is preferred, as it also makes a key missing. A wrong type comes last, as a union
    reports one for each member that did not fit.
    """
    error = min(
        failure.errors(),
        key=lambda e: (
            e["type"] != "extra_forbidden",
            -len(_path(e, data)),
            e["type"] in _WRONG_TYPE,
        ),
    )
    path, kind, context = _path(error, data), error["type"], error.get("ctx", {})
    key = ".".join(path)
    if kind == "value_error":  # our own checks begin with the rest of the key
        return ".".join([*path, str(context["error"])])
    if kind == "extra_forbidden":
        return f"{key}: unknown key; {nearest(path[-1], keys_at(path[:-1]))}"
    if kind == "missing":
        return f"{key}: this is missing; add it"
    if path == ["agents"] and kind in _WRONG_TYPE:
        return "agents: this must be a list of groups; begin each with [[agents]]"
    wanted = (_WRONG_TYPE | _WRONG_VALUE).get(kind)
    fix = f"give {wanted.format(**context)}" if wanted else error["msg"].lower()
    return f"{key}: got {reprlib.repr(error['input'])}; {fix}"
