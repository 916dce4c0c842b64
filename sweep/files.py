"""Read a user's file, up to a limit of size, and turn its bytes into text."""

import logging
import math
import re
from pathlib import Path

from charset_normalizer import CharsetMatch, from_bytes

from analysis.errors import InputError

_ENCODINGS = ["utf_8", "cp1252", "utf_16", "utf_16_le", "utf_16_be"]


def too_large(source: object, limit: int) -> InputError:
    """Make the error for a file that holds more than `limit` bytes."""
    return InputError(f"{source} is over the limit of {limit / 1e6:g} MB; is it the right file?")


def read_bytes(path: Path, limit: int) -> bytes:
    """Read a whole file, and refuse one that holds more than `limit` bytes."""
    try:
        size = path.stat().st_size
        if size > limit:
            raise too_large(path, limit)
        with path.open("rb") as file:
            data = file.read(size or limit + 1)  # a pipe has no size, so the read is bounded too
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    if len(data) > limit:
        raise too_large(path, limit)
    return data


def decoded(data: bytes, path: Path) -> CharsetMatch:
    """Decode UTF-8, Windows-1252 or UTF-16, and refuse bytes that are not text.

    charset-normalizer ranks encodings by how much the result looks like prose, which tables and
    code do not: it would take a UTF-8 file with one minus sign (U+2212) for Windows-1252. So it is
    told to keep every encoding that fits, and its ranking counts only after the first two.
    """
    matches = from_bytes(
        data, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False
    )
    likely = [match for name in _ENCODINGS[:2] for match in matches if match.encoding == name]
    best = matches.best()
    if best is not None and (best.bom or "\n" in str(best)):  # most bytes fit UTF-16, as one line
        likely.append(best)
    for match in likely:
        text = str(match)
        # Windows-1252 makes these three letters of the mark that starts a damaged UTF-8 file.
        if "\0" not in text and not text.startswith("ï»¿"):
            return match
    raise InputError(
        f"{path} is not a text file, or is damaged; save it as UTF-8 text, or end its name as its "
        "format requires"
    )


def text_of(data: bytes, path: Path) -> str:
    """Return the text in a file's bytes, with a plain newline at the end of each line."""
    match = decoded(data, path)
    if match.encoding == "cp1252":
        logging.getLogger("sweep").warning("%s is not UTF-8; reading it as Windows-1252", path)
    return re.sub(r"\r+\n?", "\n", str(match))


def read_text(path: Path, limit: int) -> str:
    """Read a text file, and refuse one that holds more than `limit` bytes."""
    return text_of(read_bytes(path, limit), path)
