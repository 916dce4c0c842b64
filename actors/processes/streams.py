"""Standard output and error that nobody need be reading, as after `| head -1` or `>&-`."""

import errno
import io
import os
import sys
from typing import Any, TextIO

_NO_READER = (errno.EPIPE, errno.ECONNRESET, errno.EINVAL)  # the last is how Windows says it


def _to_nowhere(descriptor: int) -> None:
    nowhere = os.open(os.devnull, os.O_RDWR)
    if nowhere == descriptor:
        os.set_inheritable(descriptor, True)
    else:
        os.dup2(nowhere, descriptor)
        os.close(nowhere)


class _Forgiving(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in _NO_READER:
                raise
        _to_nowhere(self.fileno())
        return len(data)


def _forgiving(descriptor: int, stream: Any) -> TextIO:
    if stream is None:
        return open(os.devnull, "w", errors="backslashreplace")  # noqa: PTH123
    if stream.isatty():  # a console on Windows is no plain file
        stream.reconfigure(errors="backslashreplace")
        return stream
    return io.TextIOWrapper(
        io.BufferedWriter(_Forgiving(descriptor, "w", closefd=False)),
        encoding=stream.encoding,
        errors="backslashreplace",
        line_buffering=stream.line_buffering or stream.write_through,
    )


def outlive_readers() -> None:
    """From now on, what is printed for nobody is dropped, and raises no error."""
    for descriptor in (0, 1, 2):
        try:
            os.fstat(descriptor)
        except OSError:  # the next file to be opened would get its number, and what is printed
            _to_nowhere(descriptor)
    sys.stdout, sys.stderr = _forgiving(1, sys.stdout), _forgiving(2, sys.stderr)
