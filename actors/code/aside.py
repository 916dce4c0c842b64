"""A live object that holds data is kept among its owner's own data, and never in a run's folder.

Its pickle and its description hold whatever its script had read, and nothing tells which of those
values are private.
"""

import hashlib
import json
import os
import re
import tempfile
from dataclasses import replace
from pathlib import Path

from platformdirs import user_data_path

from actors.code.bundle import Code
from actors.code.files import DIGEST

_DESCRIPTION = re.compile(r"def \w+\(.*\): \.\.\.\n# Python: .*\n")
_SETTING = re.compile(rf"(?m)^(# .+?: )(?!{DIGEST})(.*)$")


def concealed(source: str) -> str:
    """Put a digest in place of each value in a live object's description. Leave other source."""
    head = _DESCRIPTION.match(source)
    if not head:
        return source

    def digested(setting: re.Match[str]) -> str:
        return setting[1] + DIGEST + hashlib.sha256(setting[2].encode()).hexdigest()

    return head[0] + _SETTING.sub(digested, source[head.end() :])


def name_aside(code: Code) -> str:
    """Return what a folder has in place of the pickle. It is the same at each run of a script."""
    if code.home.pickle.startswith(DIGEST):
        return code.home.pickle
    return DIGEST + hashlib.sha256(json.dumps([code.home.folder, code.source]).encode()).hexdigest()


def path_aside(code: Code) -> Path:
    digest = re.sub("[^0-9a-f]", "", name_aside(code).removeprefix(DIGEST))
    return user_data_path("entropy-sweep") / "objects" / f"{digest}.json"


def put_aside(code: Code) -> None:
    """Write a live object where only its owner can read it, or raise OSError."""
    path = path_aside(code)
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    descriptor, draft = tempfile.mkstemp(dir=path.parent)
    try:
        with os.fdopen(descriptor, "w", encoding="utf-8") as file:
            json.dump({"source": code.source, "pickle": code.home.pickle}, file)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)


def taken_back(code: Code) -> Code:
    """Return the code with the live object that was put aside, or raise ValueError without it."""
    path = path_aside(code)
    try:
        kept = json.loads(path.read_bytes())
        return replace(
            code, source=kept["source"], origin=replace(code.home, pickle=kept["pickle"])
        )
    except (OSError, ValueError, KeyError):
        raise ValueError(
            f"{code.name} came from a script or a notebook, so its folder does not hold it, and "
            f"{path} is missing or damaged; run that script again here, with the same folder"
        ) from None
