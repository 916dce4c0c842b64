"""Detect a user's own `analysis.py` or `actors.py` that hides our package of that name."""

import sys
from importlib.util import find_spec
from pathlib import Path

# A file that identifies each package. Where a package lies cannot identify it, as Ray's
# `py_modules` puts them in different folders.
_SIGNS = {"actors": "kernels/jit.py", "analysis": "verdicts/overall.py"}


def check_not_shadowed() -> None:
    for name, sign in _SIGNS.items():
        found = find_spec(name)
        if not (found and found.origin):
            continue
        if not any(Path(place, sign).exists() for place in found.submodule_search_locations or ()):
            message = f"{found.origin} hides entropy-sweep's own `{name}` package; rename it"
            if hasattr(sys, "ps1") or "IPython" in sys.modules:
                raise ImportError(message)
            raise SystemExit(message)  # a script prints this one line, with no traceback
