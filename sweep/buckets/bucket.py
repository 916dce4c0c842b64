"""List, read and write the files under an address, through `pyarrow.fs`."""

import os
import re
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from analysis.errors import InputError
from sweep.address import Address

if TYPE_CHECKING:
    from pyarrow.fs import FileInfo

_AT_ONCE = 16  # requests in parallel, as each file is small and its time is all latency
_ATTEMPTS = 2  # Arrow's tries of one request; whoever makes it tries again for longer
_SILENT_SECONDS = 10  # the timeout of one try
_READS = 5  # tries at a file that keeps changing; a driver replaces one at most once a second
# The codes that Arrow gives for S3 and for Google's store.
_NO_BUCKET = re.compile(r"AWS Error NO_SUCH_BUCKET|Status\(NOT_FOUND|^Bucket '.*' not found")
_REFUSED = re.compile(
    r"AWS Error \w*(ACCESS|SIGNATURE|TOKEN|CREDENTIAL)|\(HTTP status 40[13]\)"
    r"|ExceptionName: \w*Token|Status\((PERMISSION_DENIED|UNAUTHENTICATED)"
)


def _filesystem(address: Address) -> tuple[Any, str]:
    from pyarrow import fs

    if not address.startswith("s3:"):
        scheme, _, rest = address.partition("://")
        host, slash, path = rest.partition("/")
        return fs.FileSystem.from_uri(f"{scheme}://{host}{slash}{quote(path)}")
    path = address.removeprefix("s3://")
    endpoint = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")
    region = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION")
    return fs.S3FileSystem(
        endpoint_override=endpoint,
        region=region if endpoint else fs.resolve_s3_region(path.partition("/")[0]),
        retry_strategy=fs.AwsStandardS3RetryStrategy(_ATTEMPTS),
        connect_timeout=_SILENT_SECONDS,
        request_timeout=_SILENT_SECONDS,
        allow_delayed_open=True,  # or even a small file is a multipart upload
    ), path


def cause_of(error: BaseException) -> str:
    """Return Arrow's own words for an error, without the name of the request."""
    return " ".join(str(error).rpartition("operation: ")[2].split()).rstrip(".")


def refusal(address: Address, error: BaseException) -> InputError:
    """Make the error that says why an address cannot be used, and what to do."""
    text = str(error)
    if _NO_BUCKET.search(text):
        cause, fix = "there is no such bucket", "check its name, or make it first"
    elif _REFUSED.search(text):
        cause = f"access was refused ({cause_of(error)})"
        fix = "check the bucket's name, and give credentials for it in the usual AWS_ variables"
    else:
        cause, fix = cause_of(error), "check the network, and AWS_ENDPOINT_URL if you set it"
    return InputError(f"cannot use {address}: {cause}; {fix}")


def each(function: Callable[[Any], Any], things: Iterable[Any]) -> None:
    """Call a function on each of some things, several at once, and wait for all the calls."""
    with ThreadPoolExecutor(_AT_ONCE) as threads:
        list(threads.map(function, things))


class Bucket:
    """The files under an address, named relative to it. Any method may raise OSError."""

    def __init__(self, address: Address) -> None:
        try:
            self._files, self._root = _filesystem(address)
        except (ValueError, NotImplementedError, ImportError) as error:
            raise OSError(str(error)) from None
        self.address = address

    def _path(self, name: str) -> str:
        return "/".join(filter(None, [self._root, name]))

    def info(self, name: str = "") -> "FileInfo":
        return self._files.get_file_info(self._path(name))

    def within(self, folder: str = "", deep: bool = False) -> dict[str, "FileInfo"]:
        """List a folder's files and folders, except names that could lead out of a local copy."""
        from pyarrow.fs import FileSelector

        selector = FileSelector(self._path(folder), allow_not_found=True, recursive=deep)
        found = {x.path[len(self._root) + 1 :]: x for x in self._files.get_file_info(selector)}
        return {k: x for k, x in found.items() if not {"", ".."} & set(re.split(r"[/\\]", k))}

    def get(self, name: str) -> bytes:
        """Read one whole version of a file.

        A stream would make a request for each piece. Arrow's file makes only one, but for the size
        that it had when it was opened, so the size is checked afterwards.
        """
        for _ in range(_READS):
            with self._files.open_input_file(self._path(name)) as file:
                data = file.read()
            if self.info(name).size == len(data):
                return data
        raise OSError(f"{name} keeps changing")

    def put(self, name: str, data: bytes) -> None:
        with self._files.open_output_stream(self._path(name), compression=None) as stream:
            stream.write(data)

    def delete(self, name: str) -> None:
        with suppress(FileNotFoundError):
            self._files.delete_file(self._path(name))
