"""Find again the files that a folder's readings are known to rest on.

A trial need not read every one of them again: one may have been opened late in a reading.
"""

import os
from pathlib import Path

from actors.code.bundle import Code
from actors.code.files import DIGEST


def now_at(path: str, then: Code, now: Code) -> str:
    """Find where a file of the recorded code is now, as the project may have moved since.

    Code with no origin may have taken files from the working folder, or from any folder that
    Python imports from, as if they lay beside it.
    """
    home = now.home
    places = [path]
    if Path(path).anchor == Path(then.home.folder).anchor:
        relative = os.path.relpath(path, then.home.folder)
        roots = [home.folder] if then.origin else [home.folder, *home.path, home.working]
        places = [os.path.normpath(Path(root, relative)) for root in roots]
        if then.origin and relative.startswith(os.pardir):
            places.append(path)
    known = now.contents
    for place in places:
        if place in known:
            return place
    return next((place for place in places if Path(place).is_file()), places[0])


def with_recorded(now: Code, then: Code) -> Code:
    """Add to some code the files that its folder knows of. Only modules are to be saved."""
    now = now.with_outputs(now_at(path, then, now) for path in then.home.outputs)
    places = {path: now_at(path, then, now) for path in then.contents}
    added = set(now.lacking(places.values()))
    saved = {places[path] for path, text in then.contents.items() if not text.startswith(DIGEST)}
    return now.with_files(added).with_modules(added & saved)
