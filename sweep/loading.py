"""Open any folder of results: that of a run, an analysis, a family or an experiment."""

from dataclasses import replace
from pathlib import Path

from sweep.experiments.result import Experiment, load_experiment
from sweep.families.boundary import Searched
from sweep.families.variants import Variants, at_its_place
from sweep.results.opening import open_result
from sweep.results.result import Result
from sweep.store.folder import EXPERIMENT, FAMILY, kind_of, open_marker
from sweep.store.places import to_read


def load(folder: str | Path) -> Result | Variants | Experiment:
    """Open the results in a folder. It runs none of the code that the folder holds.

    Parameters
    ----------
    folder : one that was given as `out`, which may be in a bucket

    Returns
    -------
    A `Result`, `Variants` or `Experiment`. An unfinished run gives what it has so far.

    Examples
    --------
    >>> len(sweep.load("runs/small").readings)
    9
    """
    with to_read(folder) as place:
        if kind_of(place.path) == EXPERIMENT:
            return replace(load_experiment(place.path), folder=place.named)
        if kind_of(place.path) == FAMILY:
            return at_its_place(_open_family(place.path), place)
        return replace(open_result(place.path), folder=place.named)


def _open_family(folder: Path) -> Variants:
    family = open_marker(folder, FAMILY)
    assert family
    members = family["members"]
    results = [open_result(folder / member["folder"]) for member in members]
    settings = [member["settings"] for member in members]
    found = Searched(**family["boundary"]) if "boundary" in family else None
    return Variants(family["name"], folder, settings, results, _searched=found)
