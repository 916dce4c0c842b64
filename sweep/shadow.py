"""Catch a user's own `analysis.py` or `actors.py` standing in for our package of that name."""

import sys
from importlib.util import find_spec
from pathlib import Path


def check_not_shadowed() -> None:
    root = Path(__file__).resolve().parent.parent
    for name in ("actors", "analysis"):
        found = find_spec(name)
        if found and found.origin and Path(found.origin).resolve().parent != root / name:
            message = f"{found.origin} hides entropy-sweep's own `{name}` package; rename it"
            if hasattr(sys, "ps1") or "IPython" in sys.modules:
                raise ImportError(message)
            raise SystemExit(message)  # in a script: that one line, with no traceback
