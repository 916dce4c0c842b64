"""The functions that the store calls as it opens a folder that is not of today's format."""

from pathlib import Path
from typing import Any

from actors.economies.base import Mixing
from analysis.errors import InputError
from sweep.code.model import ModelSection
from sweep.code.spec import model_in
from sweep.code.store import without_values
from sweep.spec.schema import Spec, axes_of, configuration_of
from sweep.store import parts
from sweep.store.folder import FAMILY, RUN, SUMMARY, kind_of, readings_in
from sweep.store.run import Store, open_store, spec_in
from sweep.upgrading import format_1, format_2, format_3
from sweep.upgrading.searches import judged_again
from sweep.upgrading.summary import up_to_date
from sweep.upgrading.unrecorded import written_in

__all__ = ["identity_of_code", "upgraded", "written_in"]


def upgraded(folder: Path, name: str, marker: dict[str, Any]) -> dict[str, Any]:
    """Put one of a folder's JSON files in today's terms. It keeps its own `format_version`."""
    if name == RUN:
        return _manifest(folder, marker)
    if name == SUMMARY and kind_of(folder) in (RUN, SUMMARY):
        return up_to_date(marker, folder, open_store(folder) if kind_of(folder) == RUN else None)
    if name == FAMILY and "boundary" in marker:
        return marker | {"boundary": judged_again(folder, marker)._asdict()}
    return marker


def _manifest(folder: Path, manifest: dict[str, Any]) -> dict[str, Any]:
    spec = spec_in(manifest, folder)
    configuration = configuration_of(spec)

    mixing = configuration.mixing
    if mixing is Mixing.WIDENED or (mixing and manifest["format_version"] == 1):
        mixing = Mixing.AT_FIRST  # its release knew no other way

    # A method's identity once had keys that did nothing for it.
    method = {f"meter.{key}": x for key, x in spec.meter.identity(configuration).items()}
    identity = manifest["identity"] | {x: method[x] for x in ("meter.agents", "meter.price_limits")}

    # A folder may have been extended since format 1, whose readings all started from equal shares.
    of_format_1 = any(not path.name.startswith(parts.PREFIX) for path in readings_in(folder, RUN))
    return manifest | {
        "identity": identity,
        "mixing": mixing.value if mixing else None,
        "fault": format_1.fault_of(spec) if of_format_1 else None,
        "column_defaults": {"start": "equal"} if of_format_1 else {},
    }


def identity_of_code(store: Store, then: Spec, warn: bool) -> dict[str, Any]:
    """Upgrade the identity of a folder that was measured with the spec `then`, as it resumes.

    This needs the code that is to go on with it, and so cannot be done as the folder opens.
    """
    version = store.manifest["format_version"]
    kept = without_values(store.manifest["identity"])
    if version <= 2:
        kept = format_2.upgraded(kept, then, store.spec, store.identity())
        kept = format_2.on_trust(kept, store.identity(), warn)
    economy = store.spec.economy
    # With `warn`, this is the last check, and the model has had its trial.
    if warn and version <= 3 and isinstance(economy, ModelSection):
        least = [axis[0] for axis in axes_of(store.spec)]
        misread = format_3.how_misread(model_in(store.spec), least)
        if misread:
            raise InputError(
                f"{store.folder} holds readings of another model than yours, as the release that "
                f"took them {misread}; use another folder"
            )
    return kept
