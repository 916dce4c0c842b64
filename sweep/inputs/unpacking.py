"""Open a table's file. Its name tells how it is compressed, and which format it has."""

import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from pandas.io.common import get_handle

from analysis.errors import InputError
from sweep import limits
from sweep.files import too_large

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_DAMAGED = (EOFError, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile, zlib.error)
_FOLDER_OR_HIDDEN = re.compile(r"/$|(^|/)(\.|__MACOSX)")


@contextmanager
def opened(path: Path) -> Iterator[tuple[IO[bytes], str]]:
    """Yield a stream of a file's unpacked bytes, and the suffix of their format, such as ".csv".

    A failure to open or to read the stream is raised as an `InputError`.
    """
    try:
        with ExitStack() as stack:
            file, name = _open(path, stack)
            yield file, Path(name).suffix.lower()
    except (OSError, *_DAMAGED) as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"{path}: {error.strerror}; check the path") from None
        cause = " ".join(str(error).split())
        raise InputError(
            f"{path} is damaged, cut short, or not what its name says ({cause}); save it again"
        ) from None


def _open(path: Path, stack: ExitStack) -> tuple[IO[bytes], str]:
    """Return a stream of the unpacked bytes, and the name that their own file would have."""
    try:
        if path.suffix.lower() != ".zip":
            handles = stack.enter_context(
                get_handle(path.absolute(), "rb", compression="infer", is_text=False)
            )
            return handles.handle, path.stem if handles.compression["method"] else path.name
        # pandas would unpack all of a zip into memory, before any limit could be checked.
        archive = stack.enter_context(zipfile.ZipFile(path))
        names = [name for name in archive.namelist() if not _FOLDER_OR_HIDDEN.search(name)]
        if len(names) == 1:
            return stack.enter_context(archive.open(names[0])), names[0]
    except (ImportError, RuntimeError, ValueError) as error:  # such as Zstandard, or a password
        raise InputError(f"{path} cannot be unpacked ({error}); unpack it yourself") from None
    raise InputError(f"{path} holds {len(names)} files; unzip it, and name those to read")


def read_unpacked(path: Path) -> tuple[bytes, str]:
    """Return all that `opened` streams, and its suffix. Refuse a table that is over the limit."""
    with opened(path) as (file, suffix), io.BytesIO() as data:
        if path.stat().st_size > limits.TABLE_BYTES:
            raise too_large(path, limits.TABLE_BYTES)
        while piece := file.read(2**20):
            data.write(piece)
            if data.tell() > limits.TABLE_BYTES:
                raise too_large(path, limits.TABLE_BYTES)
        return data.getvalue(), suffix
