"""The optional parts, as the core reaches them.

The core imports none of these. It asks for one here, as in `plugins.buckets.to_write(address)`,
once a spec, a folder or an option calls for it, and only then is that part loaded.
"""

# ruff: noqa: F401

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from actors.utilities import kind as custom_kind
    from analysis.predictions import state as prediction
    from analysis.reweighting import levels
    from analysis.reweighting import notes as reweighted_notes
    from sweep.buckets import places as buckets
    from sweep.code import kept_exact, rules
    from sweep.code import model as model_section
    from sweep.code import reading as code_files
    from sweep.code import spec as code
    from sweep.code import store as code_store
    from sweep.families import run as families
    from sweep.figures import choice as figures
    from sweep.figures import curves
    from sweep.figures import workers as drawing
    from sweep.inputs import edges as graphs
    from sweep.inputs import people as tables
    from sweep.methods import references, reweighting
    from sweep.schedule.workers import cluster
    from sweep.steering import plan as steered_plan
    from sweep.steering import run as steering
    from sweep.upgrading import folders as upgrading

_PARTS = {
    # What a spec may name.
    "custom_kind": "actors.utilities.kind",
    "model_section": "sweep.code.model",
    "rules": "sweep.code.rules",
    "references": "sweep.methods.references",
    "reweighting": "sweep.methods.reweighting",
    "graphs": "sweep.inputs.edges",
    "tables": "sweep.inputs.people",
    # A user's own code.
    "code": "sweep.code.spec",
    "code_files": "sweep.code.reading",
    "code_store": "sweep.code.store",
    "kept_exact": "sweep.code.kept_exact",
    # Runs of more than one round, or of more than one economy.
    "steering": "sweep.steering.run",
    "steered_plan": "sweep.steering.plan",
    "families": "sweep.families.run",
    # Where a run takes place, and where it is kept.
    "cluster": "sweep.schedule.workers.cluster",
    "buckets": "sweep.buckets.places",
    "upgrading": "sweep.upgrading.folders",
    # What is made from a result.
    "figures": "sweep.figures.choice",
    "drawing": "sweep.figures.workers",
    "curves": "sweep.figures.curves",
    "prediction": "analysis.predictions.state",
    "levels": "analysis.reweighting.levels",
    "reweighted_notes": "analysis.reweighting.notes",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> ModuleType:
        if name not in _PARTS:
            raise AttributeError(f"there is no optional part {name!r}")
        return import_module(_PARTS[name])
