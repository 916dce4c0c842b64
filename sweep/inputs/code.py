"""A user's own code, as a spec names it."""

from pathlib import Path
from typing import Any

from analysis.errors import InputError
from sweep import limits
from sweep.errors import under
from sweep.inputs.text import read_text


def read_code(section: dict[str, Any], key: str, folder: Path) -> None:
    """If a section of a spec names code under `key`, put the code's text in the section."""
    if key not in section:
        return
    with under(f"{key}: "):
        file, _, name = str(section[key]).rpartition(":")
        if not (file and name.isidentifier()):
            raise InputError(f'got {section[key]!r}; write "file.py:function"')
        if "source" not in section:
            section["source"] = read_text(folder / file, limits.SPEC_BYTES)
