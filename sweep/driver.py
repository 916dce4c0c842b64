"""Run a spec, or a family of them: check, lock, measure, analyse, report."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.summary import FORMAT_VERSION
from sweep.report import publication
from sweep.report.publish import Publisher
from sweep.results.result import Result
from sweep.results.variants import Variants
from sweep.schedule.measure import measure, plan_of
from sweep.schedule.signals import interruptible
from sweep.schedule.workers.choose import resolve, whole
from sweep.schedule.workers.local import cores
from sweep.spec import presets
from sweep.spec.code import codes_of, try_out
from sweep.spec.model import Spec
from sweep.spec.vary import Variant, variants_of, with_options
from sweep.store import atomic
from sweep.store.folder import FAMILY, check_usable, disk_errors, kept_specs
from sweep.store.locks import locked
from sweep.store.run import Store


def run(
    spec: Spec | Mapping[str, Any] | str | Path,
    out: str | Path,
    *,
    workers: int | None = None,
    address: str | None = None,
    seed: int | None = None,
    replicas: int | None = None,
    precision: float | None = None,
    second_meter: float | None = None,
    meter: str | None = None,
    figures: bool = True,
    progress: bool = True,
) -> Result | Variants:
    """Measure an economy, fit its entropy, test the theory and write a report.

    Parameters
    ----------
    spec : a `Spec`, a dict of its keys, a spec file or a preset's name
    out : the folder for the results. What it already holds is resumed or extended.
    workers : the most workers at once; by default, one for each core
    address : "local" for a private Ray, or "auto" or "HOST:PORT" for a cluster. Without one, the
        run uses a Ray that is already started or that RAY_ADDRESS names, or else this machine.
    seed, replicas, precision : these override the spec's section `run`
    second_meter : the exponent of a second meter, which reads every point again
    meter : "simulated", "balance" or "reweighting"; it overrides `meter.method`
    figures, progress : whether to draw the report's figures, and to show progress

    Returns
    -------
    A `Result`, or `Variants` for a spec with `[vary]`. Points without a sound reading raise
    nothing: see `Result.unsound`.

    Examples
    --------
    >>> agents = [{"kind": "cobb-douglas", "count": 200}]
    >>> grid = {"M": [100, 200, 400], "G1": [100, 200, 400]}
    >>> result = sweep.run({"agents": agents, "grid": grid}, "runs/small", precision=0.005)
    >>> result.summary["verdict"]
    'supported'
    """
    spec = with_options(_spec_of(spec), options(seed, replicas, precision, second_meter, meter))
    folder = Path(out).expanduser()
    if spec.vary:
        members = variants_of(spec, kept_specs(folder))
        return _run_family(spec.name, members, folder, address, workers, figures, progress)
    store = Store(folder, spec)
    with (
        _claimed(folder, [store], address, workers) as address,
        _publisher(address, workers, figures) as publisher,
    ):
        measure([store], address, whole(workers), progress)
        return publisher.finish([store])[0]


def _spec_of(given: Any) -> Spec:
    if isinstance(given, Spec):
        return given
    if isinstance(given, Mapping):
        return Spec(**{str(key): value for key, value in given.items()})
    if isinstance(given, str | PathLike):
        return Spec.read(fspath(given))
    raise InputError(
        f"spec: got a {type(given).__name__}; give a Spec, a dict, a file or a preset's name"
    )


def options(
    seed: int | None,
    replicas: int | None,
    precision: float | None,
    second_meter: float | None,
    meter: str | None,
) -> dict[str, Any]:
    return {
        "run.seed": seed,
        "run.replicas": replicas,
        "run.precision": precision,
        "meter.second_exponent": second_meter,
        "meter.method": meter,
    }


def run_paper(
    out: Path, address: str | None, workers: int | None, changes: dict[str, Any], figures: bool
) -> Variants:
    members = [
        Variant(name, {}, with_options(Spec.read(presets.path(name)), changes))
        for name in presets.PAPER
    ]
    name = "The ten economies of the paper"
    return _run_family(name, members, out, address, workers, figures, True)


def _run_family(
    name: str,
    members: list[Variant],
    folder: Path,
    address: str | None,
    workers: int | None,
    figures: bool,
    progress: bool,
) -> Variants:
    check_usable(folder, FAMILY)
    stores = [Store(folder / member.folder, member.spec) for member in members]
    with _claimed(folder, stores, address, workers) as address:
        listed = [{"folder": member.folder, "settings": member.settings} for member in members]
        marker = {"format_version": FORMAT_VERSION, "name": name, "members": listed}
        atomic.write_json(folder / FAMILY, marker)
        with _publisher(address, workers, figures) as publisher:
            measure(stores, address, whole(workers), progress, publisher.finish_soon)
            family = Variants(name, folder, [m.settings for m in members], publisher.finish(stores))
            publisher.publish(publication.of_family(family), folder)
            return family


@contextmanager
def _claimed(
    folder: Path, stores: list[Store], address: str | None, workers: int | None
) -> Iterator[str | None]:
    """Make every check that can refuse the run, then hold its folder. Gives the address to use.

    A user's code is not tried again for a run that has all its readings.
    """
    address = resolve(address, workers)
    members = [store.folder for store in stores if store.folder != folder]
    with interruptible():
        for store in stores:
            store.check()
        begun = [s for s in stores if s.manifest.get("format_version") == FORMAT_VERSION]
        for store in stores:
            store.spec = store.spec if store in begun else try_out(store.spec)
        with disk_errors(folder), locked(folder, members):
            for store in stores:
                if store in begun and codes_of(store.spec) and plan_of(store).outstanding():
                    store.spec = try_out(store.spec)
                store.check(warn=True)  # another driver may have come and gone since
            yield address


def _publisher(address: str | None, workers: int | None, figures: bool) -> Publisher:
    """On Ray, every core of this machine is free to draw."""
    return Publisher(figures, cores() if address else min(cores(), whole(workers) or cores()))
