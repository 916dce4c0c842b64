"""Text in the encodings that editors and spreadsheets save."""

import bz2
import codecs
import gzip
import io
import logging
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from analysis.errors import InputError
from sweep import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OFFICE = re.compile(r"\[Content_Types]\.xml|mimetype|xl/.*")  # the parts that mark a document


def _unzipped(source: Any, mode: str = "rb") -> IO[bytes]:
    """The one file in an archive. A workbook is an archive too, and stays as it is."""
    with zipfile.ZipFile(source) as archive:
        names = [x for x in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX)", x)]
        if any(map(_OFFICE.fullmatch, names)):
            return source.open(mode) if isinstance(source, Path) else io.BytesIO(source.getvalue())
        if len(names) != 1:
            name = source if isinstance(source, Path) else "the archive"
            raise InputError(f"{name} holds {len(names)} files; unzip it, and name those to read")
        return archive.open(names[0])


_PACKED: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    rb"PK\x03\x04": _unzipped,
}
UNPACKING_ERRORS = OSError, EOFError, lzma.LZMAError, zlib.error, zipfile.BadZipFile, RuntimeError


def too_large(source: object, limit: int) -> InputError:
    return InputError(f"{source} is over the limit of {limit / 1e6:g} MB; is it the right file?")


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if path.stat().st_size <= limit:
            with path.open("rb") as file:  # a pipe has no size, so the read is bounded too
                if len(data := file.read(path.stat().st_size or limit + 1)) <= limit:
                    return data
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    raise too_large(path, limit)


def _unpacker(start: bytes) -> Callable[..., Any] | None:
    return next((f for mark, f in _PACKED.items() if re.match(mark, start)), None)


def opened(path: Path) -> IO[bytes]:
    """A file's bytes, out of any gzip, bzip2, xz or zip, to be read as they are needed."""
    with path.open("rb") as file:
        return (_unpacker(file.read(16)) or open)(path, "rb")


def unpacked(data: bytes, source: object) -> bytes:
    """A table's bytes, out of any gzip, bzip2, xz or zip."""
    if (unpack := _unpacker(data)) is None:
        return data
    try:
        with unpack(io.BytesIO(data)) as file, io.BytesIO() as out:
            while piece := file.read(2**20):
                out.write(piece)
                if out.tell() > limits.TABLE_BYTES:
                    raise too_large(source, limits.TABLE_BYTES)
            return out.getvalue()
    except UNPACKING_ERRORS as error:
        cause = f"{source} is not a text file, and is damaged or cut short ({error})"
        raise InputError(f"{cause}; save it again") from None


def encoding_of(data: bytes) -> str | None:
    """As far as the first bytes show it."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and (start := data[:400]).count(0) > len(start) // 4:
        encoding = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    return encoding


def decode(data: bytes, path: Path) -> str:
    """The text, with plain newlines. Bytes that are not Unicode are taken as Windows-1252."""
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = "\0" if encoding else data.decode("cp1252", "replace")
        if "\0" not in text:
            logging.getLogger("sweep").warning("%s is not UTF-8; reading it as Windows-1252", path)
    if "\0" in text or data.startswith(b"PK\3\4"):
        raise InputError(f"{path} is not a text file, or is cut short; save it as UTF-8 text")
    return re.sub(r"\r+\n?", "\n", text.replace("\ufeff", "")).rstrip("\x1a")


def unpasted(text: str) -> str:
    """Text less what comes with it from a web page: no-break spaces, and a fence of backticks."""
    return re.sub(r"(?m)^```\w*$", "", text.replace("\N{NO-BREAK SPACE}", " "))


def read_text(path: Path, limit: int) -> str:
    return decode(read_bytes(path, limit), path)
