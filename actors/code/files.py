"""The files that go with a user's code, as a spec holds them: pairs of a name and its content."""

import base64
import binascii
import functools
import hashlib
import re
import stat
from contextlib import suppress
from pathlib import Path

Pairs = tuple[tuple[str, str], ...]
Digests = dict[str, str | None]  # of files, by their paths; None for one that is not there
_BINARY = "base64:"
DIGEST = "sha256:"  # begins what stands for the content of a file that is not carried


def packed(data: bytes) -> str:
    """Turn bytes into text, which stays readable if TOML would give the same bytes back."""
    with suppress(UnicodeDecodeError):
        text = data.decode()
        if not re.search(f"^{_BINARY}|^{DIGEST}|[\r\0]", text):
            return text
    return _BINARY + base64.b64encode(data).decode()


def unpacked(content: str) -> bytes:
    if content.startswith(_BINARY):
        return base64.b64decode(content.removeprefix(_BINARY), validate=True)
    return content.encode()


def content_of(path: Path) -> bytes:
    """Read a file. Python's files mean the same with any line ends, so theirs are made alike."""
    data = path.read_bytes()
    return data.replace(b"\r\n", b"\n") if path.suffix == ".py" else data


@functools.lru_cache(4096)
def digest_in(content: str) -> str:
    if content.startswith(DIGEST):
        return content.removeprefix(DIGEST)
    return hashlib.sha256(unpacked(content)).hexdigest()


@functools.lru_cache(4096)
def _digest_at(path: Path, *version: int) -> str:
    if path.suffix == ".py":
        return hashlib.sha256(content_of(path)).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest_of(path: Path) -> str | None:
    """Return the digest of a file, or None unless it is a file that can be read."""
    with suppress(OSError, ValueError):
        found = path.stat()
        if stat.S_ISREG(found.st_mode):
            return _digest_at(
                path, found.st_ino, found.st_size, found.st_ctime_ns, found.st_mtime_ns
            )
    return None


def stays_inside(name: str) -> bool:
    """Whether a name leads to a place within a folder, on every system."""
    return all(part.strip(". ") and not re.search(r"[\\:\0]", part) for part in name.split("/"))


def checked(files: Pairs) -> Pairs:
    """Return the files in a fixed order, or raise a ValueError that begins with a file's name."""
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
