"""A user's own code. It travels as text, so a worker needs no copy of its files."""

from actors.code.bundle import Code
from actors.code.files import Files

__all__ = ["Code", "Files"]
