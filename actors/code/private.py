"""What a saved spec leaves out of a user's code, and how a run gets that back.

In memory, code carries the data that it opens, so that any worker can be sent it. Saved, it has
the content of its modules and of the files that the user listed, and only a digest of the rest.
"""

import logging
from dataclasses import replace
from pathlib import Path

from actors.code import bundle
from actors.code.aside import concealed, name_aside, path_aside, put_aside, taken_back
from actors.code.bundle import Code
from actors.code.files import DIGEST, content_of, digest_in, digest_of, packed

log = logging.getLogger("sweep")


def has_data(code: Code) -> bool:
    """Whether the code can see anything but Python source."""
    home = code.home
    others = any(not path.endswith(".py") for path in code.contents)
    return _is_object_with_data(code) or bool(home.private) or others


def _is_object_with_data(code: Code) -> bool:
    """Whether this is a live object with data. One of code and numbers alone is saved whole."""
    return bool(code.home.pickle) and code.file not in code.home.listed


def _users_copy(code: Code, path: str) -> Path | None:
    """Find the file with its recorded digest, where it was or else in the working folder."""
    places = [Path(path)]
    if digest_of(Path(path)) is None:
        places = [Path(code.name_of(path)), Path(Path(path).name)]
    wanted = digest_in(code.contents[path])
    return next((place for place in places if digest_of(place) == wanted), None)


def _is_private(code: Code, path: str) -> bool:
    """Whether a file's content is left out of a saved spec.

    A spec may hold a file's content without saying whether it was listed. Such a file stays in the
    spec only if that may be its last copy.
    """
    if path in code.home.private:
        return True
    if path.endswith(".py") or code.name_of(path) in code.home.listed:
        return False
    return _users_copy(code, path) is not None


def _needed_for_imports(code: Code) -> tuple[str, ...]:
    files = [Path(code.home.folder, code.file), *map(Path, code.contents)]
    return tuple(entry for entry in code.home.path if any(x.is_relative_to(entry) for x in files))


def withheld(code: Code) -> Code:
    """Return the code as it may be saved, with digests in place of what is private."""
    contents = code.contents
    code = code.with_contents(
        {path: DIGEST + digest_in(contents[path]) for path in contents if _is_private(code, path)}
    )
    if code.origin is None:
        return code
    origin = replace(code.origin, path=_needed_for_imports(code), private=())
    replaceable = code.path in code.origin.private or path_aside(code).is_file()
    if _is_object_with_data(code) and replaceable:
        origin = replace(origin, pickle=name_aside(code))
        return replace(code, source=concealed(code.source), origin=origin)
    return replace(code, origin=origin)


def keep_aside(code: Code) -> None:
    """Put any live object with data where its folder's later commands will look for it."""
    if not _is_object_with_data(code) or code.home.pickle.startswith(DIGEST):
        return
    try:
        put_aside(code)
    except OSError as error:
        log.warning(
            "%s cannot be kept in %s (%s), so only its script can simulate this run again",
            *(code.name, path_aside(code).parent, error.strerror),
        )


def _not_here(code: Code, path: str) -> ValueError:
    if digest_of(Path(path)):
        fault, fix = "has been edited", "restore it, or run your own spec into another folder"
    else:
        fault, fix = "is missing", "put it there, or in the working folder"
    return ValueError(f"{path}, which {code.name} reads, {fault}, and a run keeps no copy; {fix}")


def ready_to_run(code: Code) -> Code:
    """Return the code with all that was withheld, as far as there is room to carry it.

    Raises ValueError, as "cause; fix", for a file that is missing or edited.
    """
    if _is_object_with_data(code) and code.home.pickle.startswith(DIGEST):
        code = taken_back(code).with_private([code.path])
    copies, contents = {}, code.contents
    for path in (path for path in contents if contents[path].startswith(DIGEST)):
        copy = _users_copy(code, path)
        if copy is None:
            raise _not_here(code, path)
        copies[path] = copy
    carried = {}
    room = bundle.MOST_BYTES - sum(map(len, contents.values()))
    for path in sorted(copies, key=lambda path: copies[path].stat().st_size):
        room -= copies[path].stat().st_size
        if room >= 0:
            carried[path] = packed(content_of(copies[path]))
            if digest_in(carried[path]) != digest_in(contents[path]):
                raise _not_here(code, path)
    return code.with_contents(carried).with_private(carried)
