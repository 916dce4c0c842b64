"""Recognise a notebook, or its cells, where a file of Python is needed."""

import re
from contextlib import suppress
from pathlib import Path

# Jupyter writes "cells" first, and Colab "nbformat".
_JSON = re.compile(rb'(\xef\xbb\xbf)?\s*\{\s*"(cells|nbformat|nbformat_minor|metadata)"\s*:')
_MAGIC = re.compile(r"\s*(\w+\s*=\s*)?(%%?|!)\s*[A-Za-z]")


def refuse_a_notebook(file: Path) -> None:
    """Raise ValueError if the file is a Jupyter notebook, whatever it is called."""
    start = b""
    with suppress(OSError, ValueError):
        if file.is_file():
            with file.open("rb") as opened:
                start = opened.read(200)
    if _JSON.match(start) or (start and file.suffix == ".ipynb"):
        raise ValueError(
            f"{file.name} is a Jupyter notebook, and not a file of Python; copy the cells that "
            "define your code into a .py file, or call sweep.run in the notebook itself"
        )


def fix_for_a_cell(error: BaseException) -> str | None:
    """Return the fix for an error that comes of what only IPython can run, or else None."""
    magic = isinstance(error, SyntaxError) and _MAGIC.match(error.text or "")
    if magic or (isinstance(error, NameError) and error.name in ("get_ipython", "display")):
        return (
            "that line runs only in a notebook, so remove it, and any others that begin with %, ! "
            "or get_ipython()"
        )
    return None
