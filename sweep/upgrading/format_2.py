"""Put the identity of a run of format 2 or before in today's terms.

Those releases guessed a code's files from its text, and wrote a live object out as source.
"""

import ast
import functools
import logging
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from actors.code.bundle import Code
from actors.code.copies import place_of
from actors.code.fingerprint import Fingerprint
from actors.code.loading import loaded
from actors.code.owners import root_of
from sweep.code.recorded import now_at
from sweep.code.spec import code_key, codes_of
from sweep.spec.identity import first_difference
from sweep.spec.schema import Spec
from sweep.upgrading.written_out.script import Script


def _definitions(source: str) -> dict[str, list[str]]:
    """Collect the statements that make each name, or set an attribute of it."""
    found: dict[str, list[str]] = {}
    for statement in ast.parse(source).body:
        match statement:
            case ast.Assign(targets=[target]):
                name = ast.unparse(target).partition(".")[0]
            case ast.Import(names=[alias]):
                name = alias.asname or alias.name
            case ast.FunctionDef() | ast.ClassDef():
                name = statement.name
            case _:
                continue
        found.setdefault(name, []).append(ast.dump(statement))
    return found


def _agree(written: str, saved: str) -> bool:
    """Tell whether the saved text has every definition that the newly written one has.

    It may have more, as a pickle lacks what served only to make a class.
    """
    return _definitions(written).items() <= _definitions(saved).items()


def _modules_as_imported(live: Any, pinned: dict[str, dict[str, Any]], folder: Path) -> bool:
    """Tell whether a script has set nothing in its modules but the numbers `pinned`.

    Format 2 lost anything else that was set. This imports the modules afresh.
    """
    fingerprint = Fingerprint(folder)
    fingerprint(live)
    names = [x["__name__"] for x in fingerprint.whole if isinstance(x, dict) and root_of(x)]
    as_set = [sys.modules.pop(name) for name in names]
    afresh = [import_module(name) for name in names]
    for module in afresh:
        vars(module).update(pinned.get(module.__name__, {}))
    return Fingerprint(folder)(as_set) == Fingerprint(folder)(afresh)


@functools.cache
def _is_written_as(new: Code, name: str, source: str) -> bool:
    """Tell whether format 2 would have saved a live object as this source, which is only parsed."""
    with suppress(ValueError, SyntaxError, RecursionError):
        place = place_of(new)
        with loaded(place) as live:
            script = Script(live, place.file.parent)
            if script.name == name and _agree(script.source, source):
                return _modules_as_imported(live, script.pinned, place.file.parent)
    return False


def upgraded(kept: dict[str, Any], then: Spec, now: Spec, wanted: dict[str, Any]) -> dict[str, Any]:
    """Upgrade the identity `kept`. It still differs from `wanted` wherever an edit can be shown."""
    kept = dict(kept)
    codes = codes_of(now)
    for section, old in codes_of(then).items():
        new = codes.get(section)
        if not new:
            continue
        for path in old.contents:
            digest = kept.pop(f"{section}.files.{old.name_of(path)}", None)
            if not digest:
                continue
            moved = now_at(path, old, new)
            if moved not in new.home.outputs:
                kept[f"{section}.files.{new.name_of(moved)}"] = digest
        written_out = new.home.pickle and old.file == "__main__.py"
        if written_out and _is_written_as(new, old.name, old.source):
            key = f"{section}.{code_key(now, section)}"
            kept |= {name: wanted[name] for name in (key, f"{section}.source")}
    return kept


def on_trust(kept: dict[str, Any], wanted: dict[str, Any], warn: bool) -> dict[str, Any]:
    """Add to an identity the files that those releases did not record. They are trusted, once."""
    found = {key: wanted[key] for key in wanted if ".files." in key and key not in kept}
    if warn and found and not first_difference(kept | found, wanted):
        logging.getLogger("sweep").warning(
            "this folder has no record of %s; use another folder if you edited that since the run",
            ", ".join(sorted({key.partition(".files.")[2] for key in found})),
        )
    return kept | found
