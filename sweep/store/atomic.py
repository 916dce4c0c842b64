"""Write a file so that a crash or a full disk leaves either the old one or the new one."""

import io
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

UNFINISHED = ".*.partial"


def write(path: Path, content: bytes | str) -> None:
    """A file that already has this content is left alone."""
    data = content.encode() if isinstance(content, str) else content
    with suppress(OSError):
        if path.stat().st_size == len(data) and path.read_bytes() == data:
            return
    draft = path.with_name(UNFINISHED.replace("*", path.name))  # readers of Parquet skip dot files
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        if draft.exists():
            draft.unlink()


def write_json(path: Path, data: Any) -> None:
    write(path, json.dumps(data, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def parquet(table: pd.DataFrame) -> bytes:
    buffer = io.BytesIO()
    table.to_parquet(buffer, index=False)
    return buffer.getvalue()
