"""The identity of a run of format 2 or before, in today's terms.

Those releases guessed a code's files from its text, and wrote a live object out as source.
"""

import ast
import functools
import linecache
import logging
import sys
from contextlib import suppress
from importlib import import_module
from types import CodeType, FunctionType
from typing import Any

from actors.code.bundle import Code
from actors.code.copies import place_of
from actors.code.fingerprint import Fingerprint, codes_in, enclosed, globals_of
from actors.code.loading import loaded
from sweep.spec.code import codes_of
from sweep.spec.identity import difference, identity
from sweep.spec.model import Spec
from sweep.store.recorded import now_at


def _is_source(node: Any, code: CodeType) -> bool:
    """Lambdas can share a line, so all the code's instructions must lie in a lambda's body."""
    if isinstance(node, ast.FunctionDef) and node.name == code.co_name:
        first = node.decorator_list[0].lineno if node.decorator_list else node.lineno
        return first == code.co_firstlineno
    if not (isinstance(node, ast.Lambda) and code.co_name == "<lambda>"):
        return False
    body: Any = node.body
    start, end = (body.lineno, body.col_offset), (body.end_lineno, body.end_col_offset)
    spans = [span for span in code.co_positions() if span[3]]
    within = all(start <= (a, c) and (b, d) <= end for a, b, c, d in spans)
    return within and node.lineno == code.co_firstlineno


def _body(code: CodeType) -> ast.Module | None:
    """None where the bytecode was kept instead."""
    with suppress(SyntaxError):
        nodes: list[Any] = list(ast.walk(ast.parse("".join(linecache.getlines(code.co_filename)))))
        for node in reversed(nodes):
            if _is_source(node, code) and ast.Nonlocal not in map(type, ast.walk(node)):
                body = [ast.Return(node.body)] if isinstance(node, ast.Lambda) else node.body
                return ast.Module(body, [])
    return None


class _AsWritten(Fingerprint):
    """Blind to what writing a function out changed: its layout, and the names of outer values."""

    def function(self, function: FunctionType) -> list[str]:
        code = function.__code__
        outer = {name: function.__globals__[name] for name in globals_of(function)}
        outer = {name: self(value) for name, value in (outer | enclosed(function)).items()}
        arguments = repr(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])
        if (body := _body(code)) is None:
            parts = [
                (c.co_code, [k for k in c.co_consts if not isinstance(k, CodeType)])
                for c in codes_in(code)
            ]
            names = [outer.get(name, name) for c in codes_in(code) for name in c.co_names]
            return [arguments, self(parts), *names, *outer.values()]
        for node in ast.walk(body):
            if isinstance(node, ast.Name):
                node.id = outer.get(node.id, node.id)
            elif isinstance(node, ast.Global):
                node.names = [outer.get(name, name) for name in node.names]
        return [arguments, ast.dump(body)]


@functools.cache
def _digest(code: Code) -> str | None:
    """A module that is imported within a function counts if the script has imported it too."""
    stems = [name.removesuffix(".py") for name, _ in code.files if name.endswith(".py")]
    known = [name for stem in stems if (name := stem.replace("/", ".")) in sys.modules]
    with suppress(ValueError), loaded(place := place_of(code)) as found:
        for name in () if place.pickled else known:
            import_module(name)
        return _AsWritten(place.file.parent)(found)
    return None


def upgraded(kept: dict[str, Any], then: Spec, now: Spec) -> dict[str, Any]:
    """The identity `kept`. It still differs from that of `now` wherever an edit can be shown."""
    kept, wanted, codes = dict(kept), identity(now), codes_of(now)
    for section, old in codes_of(then).items():
        if not (new := codes.get(section)):
            continue
        for path in old.contents:
            digest = kept.pop(f"{section}.files.{old.name_of(path)}", None)
            if digest and (path := now_at(path, old, new)) not in new.home.outputs:
                kept[f"{section}.files.{new.name_of(path)}"] = digest
        written_out = new.home.pickle and old.file == "__main__.py"
        if written_out and _digest(old) is not None and _digest(old) == _digest(new):
            key = f"{section}.{'model' if section == 'economy' else 'log_utility'}"
            kept |= {name: wanted[name] for name in (key, f"{section}.source")}
    return kept


def on_trust(kept: dict[str, Any], wanted: dict[str, Any], warn: bool) -> dict[str, Any]:
    """With the files that those releases kept no record of, which are taken on trust, once."""
    found = {key: wanted[key] for key in wanted if ".files." in key and key not in kept}
    if warn and found and not difference(kept | found, wanted):
        logging.getLogger("sweep").warning(
            "this folder has no record of %s; use another folder if you edited that since the run",
            ", ".join(sorted({key.partition(".files.")[2] for key in found})),
        )
    return kept | found
