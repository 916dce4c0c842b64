"""The files that a folder's readings are known to rest on, as they are now.

A trial need not read every one of them again: one may have been opened late in a reading.
"""

import os
from pathlib import Path

from actors.code.bundle import Code
from actors.code.files import DIGEST


def now_at(path: str, then: Code, now: Code) -> str:
    """Where a file of the recorded code is to be found, if the project has moved since.

    Code with no origin may have taken files from the working folder, or from any folder that
    Python imports from, as if they lay beside it.
    """
    home, places = now.home, [path]
    if Path(path).anchor == Path(then.home.folder).anchor:
        relative = os.path.relpath(path, then.home.folder)
        roots = [home.folder] if then.origin else [home.folder, *home.path, home.working]
        places = [os.path.normpath(Path(root, relative)) for root in roots]
        places += [path] * bool(then.origin and relative.startswith(os.pardir))
    known = now.contents
    return next((p for p in places if p in known), None) or next(
        (p for p in places if Path(p).is_file()), places[0]
    )


def with_recorded(now: Code, then: Code) -> Code:
    """The code with the files that the folder knows of. Only its modules are to be saved."""
    now = now.with_outputs(now_at(path, then, now) for path in then.home.outputs)
    places = {path: now_at(path, then, now) for path in then.contents}
    added = set(now.lacking(places.values()))
    saved = {places[path] for path, text in then.contents.items() if not text.startswith(DIGEST)}
    return now.with_files(added).with_modules(added & saved)
