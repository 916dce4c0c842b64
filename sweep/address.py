"""Tell whether a name that a user gives is a path on this machine or an address in a bucket."""

import os
import re
from pathlib import Path, PurePath
from typing import Self

from analysis.errors import InputError

_SCHEMES = ("s3", "gs", "gcs", "abfs", "abfss", "hdfs", "viewfs", "file")


class Address(str):
    """An address such as s3://bucket/path, with the methods of `Path` that a `folder` needs."""

    def __truediv__(self, name: str) -> Self:
        return type(self)(f"{self}/{name}")

    @property
    def name(self) -> str:
        return self.rpartition("/")[2]

    @property
    def parent(self) -> Self:
        return type(self)(self.rpartition("/")[0]) if self.count("/") > 2 else self


def located(given: str | os.PathLike[str]) -> Path | Address:
    """Parse a path or an address. An address may have one slash, as `Path` makes one of two."""
    text = given.as_posix() if isinstance(given, PurePath) else os.fspath(given)
    found = re.fullmatch(r"([A-Za-z][A-Za-z0-9+]+):(/+)(.*)", text, re.DOTALL)
    if not found:
        return Path(given).expanduser()
    if found[1] not in _SCHEMES and found[2] == "/" and Path(f"{found[1]}:").exists():
        return Path(given).expanduser()  # a folder whose name ends with a colon
    scheme, rest = found[1].lower(), found[3].rstrip("/")
    if scheme == "file":
        return Path(f"/{rest}")
    if re.match(r"[^/]*:.*@", rest) or "?" in rest:  # the message must not show the secret
        raise InputError(
            f"the {scheme}:// address has credentials or options in it, which would be printed and "
            "kept; give those in the environment, as with AWS_ACCESS_KEY_ID and AWS_ENDPOINT_URL"
        )
    if scheme not in _SCHEMES or not rest or {"", ".", ".."} & set(rest.split("/")):
        raise InputError(
            f"{scheme}://{rest} is no address that can be used; write it as s3://bucket/path, or "
            f"with {', '.join(_SCHEMES[1:-1])} for s3"
        )
    return Address(f"{scheme}://{rest}")
