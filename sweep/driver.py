"""Run a spec, or a family of them: check, lock, measure, analyse, report."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sweep.report.publish import publish, publish_family
from sweep.results.loading import result_of
from sweep.results.result import Result, Variants
from sweep.schedule.measure import measure
from sweep.schedule.signals import on_signals
from sweep.schedule.workers.choose import resolve
from sweep.spec import presets
from sweep.spec.model import Spec
from sweep.spec.trial import try_out
from sweep.spec.vary import Variant, variants_of, with_options
from sweep.store import atomic
from sweep.store.folder import FAMILY, FORMAT_VERSION, check_usable, disk_errors
from sweep.store.locks import locked
from sweep.store.run import Store


def run(
    spec: Spec | str | Path,
    out: str | Path,
    *,
    workers: int | None = None,
    address: str | None = None,
    seed: int | None = None,
    replicas: int | None = None,
    precision: float | None = None,
    second_meter: float | None = None,
    progress: bool = True,
) -> Result | Variants:
    """Measure an economy into the folder `out`, resuming or extending what is there.

    `spec` is a `Spec`, a spec file or a preset's name; `seed`, `replicas`, `precision` and
    `second_meter` override it. `address` is "local" for a private Ray, or "auto" or "HOST:PORT"
    for a cluster. Without one, the run uses a Ray that is already started or that RAY_ADDRESS
    names, or else this process.

    Returns a `Result`, or `Variants` for a spec with `[vary]`. Points without a sound reading do
    not raise: see `Result.unsound`.
    """
    spec = spec if isinstance(spec, Spec) else Spec.read(spec)
    spec = with_options(spec, options(seed, replicas, precision, second_meter))
    folder = Path(out).expanduser()
    if spec.vary:
        return _run_family(spec.name, variants_of(spec), folder, address, workers, progress)
    store = Store(folder, spec)
    with _claimed(folder, [store], address, workers) as address:
        measure([store], address, workers, progress)
        return _conclude(store)


def options(
    seed: int | None, replicas: int | None, precision: float | None, second_meter: float | None
) -> dict[str, Any]:
    return {
        "run.seed": seed,
        "run.replicas": replicas,
        "run.precision": precision,
        "meter.second_exponent": second_meter,
    }


def run_paper(
    out: Path, address: str | None, workers: int | None, changes: dict[str, Any]
) -> Variants:
    members = [
        Variant(name, {}, with_options(Spec.read(presets.path(name)), changes))
        for name in presets.PAPER
    ]
    return _run_family("The ten economies of the paper", members, out, address, workers, True)


def _run_family(
    name: str,
    members: list[Variant],
    folder: Path,
    address: str | None,
    workers: int | None,
    progress: bool,
) -> Variants:
    check_usable(folder, FAMILY)
    stores = [Store(folder / member.folder, member.spec) for member in members]
    with _claimed(folder, stores, address, workers) as address:
        listed = [{"folder": member.folder, "settings": member.settings} for member in members]
        marker = {"format_version": FORMAT_VERSION, "name": name, "members": listed}
        atomic.write_json(folder / FAMILY, marker)
        measure(stores, address, workers, progress)
        family = Variants(name, folder, [m.settings for m in members], list(map(_conclude, stores)))
        publish_family(family, folder)
        return family


@contextmanager
def _claimed(
    folder: Path, stores: list[Store], address: str | None, workers: int | None
) -> Iterator[str | None]:
    """Make every check that can refuse the run, then hold its folder. Gives the address to use."""
    address = resolve(address, workers)
    for store in stores:
        store.check()
        try_out(store.spec)
    members = [store.folder for store in stores if store.folder != folder]
    with on_signals(signal.default_int_handler), disk_errors(folder), locked(folder, members):
        for store in stores:
            store.check()  # another driver may have come and gone since
        yield address


def _conclude(store: Store) -> Result:
    result = result_of(store)
    publish(result, store.folder, store.spec)
    store.finish()
    return result
