"""A user's own code, as a spec names it. None of it is run here."""

import logging
from contextlib import suppress
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from sweep import limits
from sweep.errors import under
from sweep.inputs.code.beside import files_beside
from sweep.inputs.code.defined import Script
from sweep.inputs.text import read_text


def read_code(section: dict[str, Any], key: str, folder: Path) -> None:
    """If a section of a spec names code under `key`, put its `source` and `files` in the section.

    A section that has a `source` is complete. Otherwise its `files` may list names or patterns of
    files that the code needs and does not name in so many words.
    """
    if key not in section:
        return
    given = section[key]
    with under(f"{key}: "):
        if callable(given):
            script = Script(given)
            section[key], section["source"] = script.reference, script.source
            path, listed = script.path, section.get("files", [])
            listed = [name for name in listed if isinstance(name, str)]  # not another code's files
        else:
            file, _, name = str(given).rpartition(":")
            if not (file and name.isidentifier()):
                raise InputError(f'got {given!r}; write "file.py:name"')
            if "source" in section:
                return
            path, listed = folder / Path(file).expanduser(), section.get("files", [])
            section["source"] = read_text(path, limits.SPEC_BYTES)
    with under("files: "):
        if not isinstance(listed, list) or not all(
            isinstance(n, str | Path | list) for n in listed
        ):
            raise InputError(f'got {listed!r}; give a list of names, such as ["data/*.csv"]')
        names = [item[0] if isinstance(item, list) and item else str(item) for item in listed]
        section.pop("files", None)
        if files := files_beside(path, section["source"], list(map(str, names)), folder):
            section["files"] = files


def warn_of_an_unused_file(section: dict[str, Any], folder: Path) -> None:
    """A spec's own `source` is what runs, which would surprise someone who edits the file."""
    file = (section.get("model") or section.get("log_utility") or "").rpartition(":")[0]
    with suppress(OSError, ValueError):
        if file and read_text(folder / file, limits.SPEC_BYTES) != section["source"]:
            logging.getLogger("sweep").warning(
                "%s differs from the spec's `source`, and is not used; delete `source` to use it",
                folder / file,
            )
