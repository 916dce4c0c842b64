"""Run a spec, or a family of them: check, lock, measure, analyse, report."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from os import PathLike, fspath
from pathlib import Path
from typing import Any, NamedTuple

from analysis.errors import InputError
from analysis.summary import FORMAT_VERSION
from sweep.buckets.bucket import located
from sweep.code.spec import codes_of, try_out, with_codes, with_data
from sweep.errors import Interrupted
from sweep.families.boundary import Searched
from sweep.families.variants import Variants
from sweep.families.vary import (
    Setting,
    Variant,
    combinations_of,
    labels_of,
    variants_of,
    with_options,
)
from sweep.report import publication
from sweep.report.publish import Publisher
from sweep.results.loading import at_its_place
from sweep.results.result import Result
from sweep.schedule.measure import Crew, measure, plan_of
from sweep.schedule.signals import interruptible
from sweep.schedule.workers.choose import resolve, whole
from sweep.schedule.workers.local import cores
from sweep.spec import presets
from sweep.spec.saved import saved
from sweep.spec.schema import Spec, course_of
from sweep.steering.rounds import Rounds, Say, labelled, together
from sweep.steering.run import is_steered, rounds_of
from sweep.steering.search import Search
from sweep.store.folder import FAMILY, RUN, disk_errors, kept_specs
from sweep.store.ledger import Ledger
from sweep.store.locks import locked
from sweep.store.places import Place, to_read, to_write
from sweep.store.run import Store


class How(NamedTuple):
    """The options that change no reading."""

    address: str | None
    workers: int | None
    figures: bool
    progress: bool
    announce: Callable[[Result | Variants], None] = lambda _: None  # before anything is drawn

    def publisher(self) -> Publisher:
        """On Ray, every core of this machine is free to draw."""
        most = cores() if self.address else whole(self.workers) or cores()
        return Publisher(self.figures, min(cores(), most))

    def say(self, line: str) -> None:
        if self.progress:
            print(line, file=sys.stderr, flush=True)

    def says(self, settings: list[dict[str, Setting]]) -> list[Say]:
        return [labelled(self.say, label) for label in labels_of(settings)]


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
    out : the folder for the results, or "s3://bucket/path". What it holds is resumed or extended.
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
    changes = options(seed, replicas, precision, second_meter, meter)
    return run_spec(spec, out, changes, How(address, workers, figures, progress))


def run_spec(given: Any, out: str | Path, changes: dict[str, Any], how: How) -> Result | Variants:
    spec = with_data(with_options(_spec_of(given), changes))
    work = _search if spec.boundary else _run_variants if spec.vary else _run_one
    return _in_its_place(partial(work, spec), out, how)


def _in_its_place(
    work: Callable[[Place, How], Result | Variants], out: str | Path, how: How
) -> Result | Variants:
    how = how._replace(address=resolve(how.address, how.workers))
    with interruptible(), to_write(out) as place:
        return at_its_place(work(place, how), place)


def _run_one(spec: Spec, place: Place, how: How) -> Result:
    store = Store(place.path, spec)
    with _claimed(place, [store], how), how.publisher() as publisher:
        _carry_out(rounds_of(store, how.say), place, how, is_steered(spec), publisher)
        how.announce(result := publisher.analysed(store))
        publisher.finish([store])
        return result


def _run_variants(spec: Spec, place: Place, how: How) -> Variants:
    return _run_family(spec.name, variants_of(spec, kept_specs(place.path)), place, how)


def _spec_of(given: Any) -> Spec:
    if isinstance(given, Spec):
        return given
    if isinstance(given, Mapping):
        return Spec(**{str(key): value for key, value in given.items()})
    if isinstance(given, str | PathLike):
        if isinstance(address := located(given), Path):
            return Spec.read(fspath(given))
        beside = address.name == "spec.toml"  # a run's own, which may name other files
        with to_read(address.parent if beside else address, but=["parts"]) as place:
            return Spec.read(place.path / address.name if beside else place.path)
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


def run_paper(out: Path, changes: dict[str, Any], how: How) -> Result | Variants:
    members = [
        Variant(name, {}, with_options(Spec.read(presets.path(name)), changes))
        for name in presets.PAPER
    ]
    name = "The ten economies of the paper"
    return _in_its_place(partial(_run_family, name, members), out, how)


def _carry_out(rounds: Rounds, place: Place, how: How, more: bool, publisher: Publisher) -> None:
    """The one loop. `more` is whether there may be a second round."""

    def on_complete(store: Store) -> None:
        if not course_of(store.spec):
            publisher.finish_soon(store)

    with Crew(how.address, whole(how.workers), how.progress, more, place.check) as crew:
        for stores in rounds:
            measure(stores, crew, on_complete)


def _mark(folder: Path, name: str, members: list[Variant], found: Searched | None = None) -> None:
    listed = [{"folder": member.folder, "settings": member.settings} for member in members]
    marker = {"format_version": FORMAT_VERSION, "name": name, "members": listed}
    Ledger(folder).mark(FAMILY, marker | ({"boundary": found._asdict()} if found else {}))


def _run_family(name: str, members: list[Variant], place: Place, how: How) -> Variants:
    folder = place.path
    place.check_output(folder, FAMILY, publication.files_of_family(how.figures, searched=False))
    stores = [Store(folder / member.folder, member.spec) for member in members]
    settings = [member.settings for member in members]
    with _claimed(place, stores, how), how.publisher() as publisher:
        _mark(folder, name, members)
        rounds = together(map(rounds_of, stores, how.says(settings)))
        _carry_out(rounds, place, how, any(is_steered(store.spec) for store in stores), publisher)
        return _published(name, folder, members, stores, how, publisher)


def _published(
    name: str,
    folder: Path,
    members: list[Variant],
    stores: list[Store],
    how: How,
    publisher: Publisher,
    found: Searched | None = None,
) -> Variants:
    for store in stores[:-1]:
        publisher.finish_soon(store)
    settings, results = [x.settings for x in members], list(map(publisher.analysed, stores))
    how.announce(family := Variants(name, folder, settings, results, _searched=found))
    publisher.finish(stores)
    publisher.publish(publication.of_family(family), folder)
    return family


def _search(spec: Spec, place: Place, how: How) -> Variants:
    """A family whose members are chosen as it goes. Its folder also has its spec."""
    assert spec.boundary
    asked, combinations = spec.boundary.model_dump(mode="json"), combinations_of(spec)
    searches = [Search(spec, settings) for settings in combinations]
    folder, names = place.path, publication.files_of_family(how.figures, searched=True)
    place.check_output(folder, FAMILY, names, saved(spec).every_file)
    first = {x.folder: Store(folder / x.folder, x.spec) for one in searches for x in one.first()}

    def join(member: Variant) -> Store:
        if member.folder not in first:
            store = Store(folder / member.folder, member.spec)
            _check(place, [store], how)
            _check_again([store])
        return first.get(member.folder) or store

    def marked() -> tuple[list[Variant], list[Store], Searched]:
        members, stores = zip(*(pair for one in searches for pair in one.members()), strict=True)
        found = Searched(asked, [x.row() for x in searches], [x.course.lines for x in searches])
        _mark(folder, spec.name, list(members), found)
        ledger, whole_spec = Ledger(folder), with_codes(spec, codes_of(stores[0].spec))
        ledger.write(ledger.to_save(saved(whole_spec).every_file))
        return list(members), list(stores), found

    def rounds() -> Rounds:
        says = how.says(combinations)
        for stores in together(x.rounds(join, say) for x, say in zip(searches, says, strict=True)):
            marked()
            yield stores

    with _claimed(place, list(first.values()), how), how.publisher() as publisher:
        _carry_out(rounds(), place, how, True, publisher)
        members, stores, found = marked()
        return _published(spec.name, folder, members, stores, how, publisher, found)


def _is_begun(store: Store) -> bool:
    return store.manifest.get("format_version") == FORMAT_VERSION


def _check(place: Place, stores: list[Store], how: How) -> None:
    names = publication.files_of_result(how.figures)
    for store in stores:
        place.bring(store.folder, ())
        store.check()
        place.check_output(store.folder, RUN, names, saved(store.spec).every_file)
    for store in stores:
        store.spec = store.spec if _is_begun(store) else try_out(store.spec)


def _check_again(stores: list[Store]) -> None:
    """With the folder held. A user's code is not tried again for a run that has all its readings,
    which the first round of a steered run cannot show."""
    for store in stores:
        steered = is_steered(store.spec) or "course" in store.manifest
        if _is_begun(store) and codes_of(store.spec) and (steered or plan_of(store).outstanding()):
            store.spec = try_out(store.spec)
        store.check(warn=True)  # another driver may have come and gone since


@contextmanager
def _claimed(place: Place, stores: list[Store], how: How) -> Iterator[None]:
    """Make every check that can refuse the run, then hold its folder."""
    _check(place, stores, how)
    folder = place.path
    members = [store.folder for store in stores if store.folder != folder]
    with disk_errors(folder), locked(folder, members):
        _check_again(stores)
        try:
            yield
        except KeyboardInterrupt as stop:
            kept = f"all readings taken so far are kept in {folder}"
            raise Interrupted(str(stop) or kept) from None
