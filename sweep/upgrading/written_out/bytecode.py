"""Write out a function whose source Python has not kept, as at its prompt or under `python -c`."""

import ast
import dis
import inspect
import marshal
from types import CodeType, FunctionType
from typing import Any

_WITHOUT_REFERENCES = 2  # later versions of marshal write what depends on reference counts


def global_names(code: CodeType) -> list[str]:
    steps = dis.get_instructions(code)
    names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    inner = [global_names(part) for part in code.co_consts if isinstance(part, CodeType)]
    return sorted(names.union(*inner))


def _placeless(code: CodeType, names: dict[str, str]) -> CodeType:
    parts = [_placeless(c, names) if isinstance(c, CodeType) else c for c in code.co_consts]
    return code.replace(
        co_filename="<prompt>",
        co_firstlineno=1,
        co_consts=tuple(parts),
        co_names=tuple(names.get(name, name) for name in code.co_names),
    )


def frozen(code: CodeType, names: dict[str, str]) -> bytes:
    """Marshal code to the same bytes wherever it was typed, with its globals under these names."""
    return marshal.dumps(_placeless(code, names), _WITHOUT_REFERENCES)


def empty_like(function: FunctionType) -> ast.FunctionDef:
    """Make a definition with a function's arguments, but no defaults and no body."""
    given = inspect.signature(function, follow_wrapped=False).parameters.values()
    bare = inspect.Signature(
        [inspect.Parameter(argument.name, argument.kind) for argument in given]
    )
    node: Any = ast.parse(f"def f{bare}: pass").body[0]
    return node
