"""The runs that a family's folder holds."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from sweep.store.folder import RUN, read_marker


def kept_specs(folder: Path) -> dict[str, Any]:
    """The saved spec of each run within, by its folder, whether or not the family lists it."""
    specs = {}
    for path in folder.glob(f"*/{RUN}"):
        with suppress(InputError, KeyError):  # a damaged run is refused if a variant needs it
            specs[path.parent.name] = (read_marker(path.parent, RUN) or {})["spec"]
    return specs
