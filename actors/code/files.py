"""The files that go with a user's code, as a spec holds them: pairs of a name and its content."""

import base64
import binascii
import re
from contextlib import suppress
from typing import Annotated

from pydantic import AfterValidator

Pairs = tuple[tuple[str, str], ...]
_BINARY = "base64:"


def packed(data: bytes) -> str:
    """Text stays readable if TOML would give back the same bytes."""
    with suppress(UnicodeDecodeError):
        if not re.search(f"^{_BINARY}|[\r\0]", text := data.decode()):
            return text
    return _BINARY + base64.b64encode(data).decode()


def unpacked(content: str) -> bytes:
    if content.startswith(_BINARY):
        return base64.b64decode(content.removeprefix(_BINARY), validate=True)
    return content.encode()


def stays_inside(name: str) -> bool:
    """Whether a name leads to a place within a folder, on every system."""
    return all(part.strip(". ") and not re.search(r"[\\:\0]", part) for part in name.split("/"))


def checked(files: Pairs) -> Pairs:
    """In a fixed order. Raises ValueError, with a message that begins with the file."""
    names = [name for name, _ in files]
    for name, content in files:
        if not stays_inside(name):
            raise ValueError(f"{name!r}: this is not within the code's folder; write data/a.csv")
        if names.count(name) > 1 or any(other.startswith(f"{name}/") for other in names):
            raise ValueError(f"{name!r}: the name comes twice; give it once")
        try:
            unpacked(content)
        except (binascii.Error, UnicodeError):
            raise ValueError(f"{name!r}: its content is damaged; use the first spec") from None
    return tuple(sorted(files))


Files = Annotated[Pairs, AfterValidator(checked)]
