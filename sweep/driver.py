"""Run a spec: plan, measure, store, analyse, write."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from sweep import plugins
from sweep.errors import Interrupted
from sweep.report import publication
from sweep.report.publish import PublishJob, publish
from sweep.report.stamp import is_up_to_date
from sweep.results.analysing import analyse_run
from sweep.results.opening import open_result
from sweep.results.result import Result
from sweep.schedule.measure import Workers, measure, plan_of
from sweep.schedule.signals import interruptible
from sweep.schedule.workers.choose import resolve, whole
from sweep.schedule.workers.local import cores
from sweep.spec.options import overrides, spec_of, try_out, with_data, with_options
from sweep.spec.saved import saved
from sweep.spec.schema import Spec, is_steered, runs_code
from sweep.store.folder import RUN, disk_errors, is_current
from sweep.store.locks import locked
from sweep.store.places import Place, to_write
from sweep.store.run import Store, store_for

if TYPE_CHECKING:
    from sweep.families.variants import Variants


class RunOptions(NamedTuple):
    """The options of a run that have no effect on its readings."""

    address: str | None
    workers: int | None
    figures: bool
    progress: bool
    announce: Callable[[Any], None] = lambda _: None  # called with the result, before any drawing

    def say(self, line: str) -> None:
        if self.progress:
            print(line, file=sys.stderr, flush=True)

    @property
    def drawing_cores(self) -> int:
        """The number of cores that draw figures. A run on Ray leaves all of this machine's free."""
        if not self.figures:
            return 0
        if self.address:
            return cores()
        return min(cores(), whole(self.workers) or cores())


def run(
    spec: Spec | Mapping[str, Any] | str | Path,
    out: str | Path | None = None,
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
) -> "Result | Variants":
    """Measure an economy, fit its entropy, test the theory and write a report.

    Parameters
    ----------
    spec : a `Spec`, a dict of its keys, a spec file or a preset's name
    out : the folder for the results, or "s3://bucket/path". What it holds is resumed or extended.
        Without one, there is no report, and nothing is left on disk.
    workers : the most workers at once; by default, one for each core
    address : "local" for a private Ray, or "auto" or "HOST:PORT" for a cluster. Without one, the
        run uses a Ray that is already started or that RAY_ADDRESS names, or else this machine.
    seed, replicas, precision : these override the spec's section `run`
    second_meter : the exponent of a second meter, which reads every point again
    meter : "simulated", "balance" or "reweighting"; it overrides `meter.method`
    figures, progress : whether to draw the report's figures, and to show progress

    Returns
    -------
    A `Result`, or `Variants` for a spec with `[vary]` or `[boundary]`. Points without a sound
    reading raise nothing: see `Result.unsound`.

    Examples
    --------
    >>> agents = [{"kind": "cobb-douglas", "count": 200}]
    >>> grid = {"M": [100, 200, 400], "G1": [100, 200, 400]}
    >>> result = sweep.run({"agents": agents, "grid": grid}, "runs/small", precision=0.005)
    >>> result.summary["verdict"]
    'supported'
    """
    changes = overrides(seed, replicas, precision, second_meter, meter)
    return run_spec(spec, out, changes, RunOptions(address, workers, figures, progress))


def run_spec(
    given: Any, out: str | Path | None, changes: dict[str, Any], options: RunOptions
) -> "Result | Variants":
    """Run a spec, for `run` or for the command. `changes` are the keys that options override."""
    spec = with_data(with_options(spec_of(given), changes))
    options = options._replace(address=resolve(options.address, options.workers))
    with interruptible(), to_write(out) as place:
        if spec.vary or spec.boundary:
            return plugins.families.run_spec(spec, place, options)
        return _run_one(spec, place, options)


def _run_one(spec: Spec, place: Place, options: RunOptions) -> Result:
    store = store_for(place.path, spec)
    with claimed(place, [store], options):
        steered = is_steered(spec)
        # A plain run is one round, with one store.
        rounds = plugins.steering.rounds_of(store, options.say) if steered else [[store]]
        measure_rounds(rounds, place, options, more=steered)
        result = result_for(store, options)
        options.announce(result)
        write_results([store], [result], place, options)
    return replace(result, folder=place.named)


def measure_rounds(
    rounds: Iterable[list[Store]], place: Place, options: RunOptions, more: bool
) -> None:
    """Take the readings that each round's stores lack. `more` says if a second round may follow."""
    most = whole(options.workers)
    with Workers(options.address, most, options.progress, more, place.check) as workers:
        for stores in rounds:
            measure(stores, workers, lasting=place.named is not None)


def result_for(store: Store, options: RunOptions) -> Result:
    """Analyse a run that has all its readings, unless its folder already has that result."""
    if not is_up_to_date(store.folder, store.inputs(), options.figures):
        return analyse_run(store)
    store.finish()
    return replace(open_result(store.folder), spec=store.spec)


def write_results(
    stores: list[Store], results: list[Result], place: Place, options: RunOptions
) -> None:
    """Write the tables, figures and report of each run, and mark its folder as finished."""
    if place.named is None:
        return
    lacking = (
        PublishJob(publication.of_result(result, run_code=True), store.folder, store.inputs())
        for store, result in zip(stores, results, strict=True)
        if not is_up_to_date(store.folder, store.inputs(), options.figures)
    )
    publish(lacking, options.drawing_cores)
    for store in stores:
        store.finish()


@contextmanager
def claimed(place: Place, stores: list[Store], options: RunOptions) -> Iterator[None]:
    """Make every check that could refuse these runs, and lock their folder for a `with` block."""
    check_before_locking(place, stores, options)
    folder = place.path
    members = [store.folder for store in stores if store.folder != folder]
    with disk_errors(folder), locked(folder, members):
        check_once_locked(stores)
        try:
            yield
        except KeyboardInterrupt as stop:
            kept = f"all readings taken so far are kept in {folder}"
            raise Interrupted(str(stop) or kept) from None


def check_before_locking(place: Place, stores: list[Store], options: RunOptions) -> None:
    """Refuse a folder that holds something else, and a new economy that cannot be simulated."""
    names = publication.files_of_result(options.figures)
    for store in stores:
        place.bring(store.folder, ())
        store.check()
        if place.named is not None:
            store.make_lasting()
        place.check_output(store.folder, RUN, names, saved(store.spec).every_file)
    for store in stores:
        if not is_current(store.manifest):
            store.spec = try_out(store.spec)


def check_once_locked(stores: list[Store]) -> None:
    """Try a user's code again if its run has work left, and check each folder a second time.

    Another driver may have written there before the lock was taken. A steered run's code is always
    tried, as only its later rounds can show whether it has work left.
    """
    for store in stores:
        if is_current(store.manifest) and runs_code(store.spec):
            steered = is_steered(store.spec) or "course" in store.manifest
            if steered or plan_of(store).outstanding():
                store.spec = try_out(store.spec)
        store.check(warn=True)
