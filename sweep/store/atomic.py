"""Write a file so that a crash or a full disk leaves either the old one or the new one."""

import io
import json
import os
import re
import uuid
from pathlib import Path
from typing import Any

import pandas as pd

from sweep.store.locks import check_held

_DRAFT = re.compile(r"\.sweep-[0-9a-f]{32}\.partial")  # readers of Parquet skip dot files


def write(path: Path, data: bytes) -> None:
    draft = path.with_name(f".sweep-{uuid.uuid4().hex}.partial")
    check_held(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        check_held(path)  # again, as a disk may have stalled for longer than a lease
        draft.replace(path)
    finally:
        if draft.exists():
            draft.unlink()


def is_draft(path: Path) -> bool:
    """Tell whether a file is one of the temporary files that `write` makes."""
    return bool(_DRAFT.fullmatch(path.name))


def json_of(data: Any) -> bytes:
    return (json.dumps(data, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode()


def parquet(table: pd.DataFrame) -> bytes:
    buffer = io.BytesIO()
    table.to_parquet(buffer, index=False)
    return buffer.getvalue()
