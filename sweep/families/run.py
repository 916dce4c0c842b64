"""Run a family: each member as a run in a folder of its own, and all on the same workers."""

from pathlib import Path
from typing import Any

from analysis.summary import FORMAT_VERSION
from sweep import driver, plugins
from sweep.driver import RunOptions
from sweep.families import report
from sweep.families.boundary import Searched
from sweep.families.search import Search
from sweep.families.variants import Variants, at_its_place
from sweep.families.vary import Setting, Variant, combinations_of, labels_of, variants_of
from sweep.report.publish import PublishJob, publish
from sweep.schedule.signals import interruptible
from sweep.schedule.workers.choose import resolve
from sweep.spec import presets
from sweep.spec.options import with_options
from sweep.spec.saved import saved
from sweep.spec.schema import Spec, is_steered, runs_code
from sweep.steering.rounds import Rounds, Say, labelled, together
from sweep.steering.run import rounds_of
from sweep.store.folder import FAMILY, kept_specs
from sweep.store.ledger import Ledger
from sweep.store.places import Place, to_write
from sweep.store.run import Store, store_for


def run_spec(spec: Spec, place: Place, options: RunOptions) -> Variants:
    """Run a spec that has `[vary]` or `[boundary]`."""
    if spec.boundary:
        return _search(spec, place, options)
    return _run_family(spec.name, variants_of(spec, kept_specs(place.path)), place, options)


def run_paper(out: Path, changes: dict[str, Any], options: RunOptions) -> Variants:
    members = [
        Variant(name, {}, with_options(Spec.read(presets.path(name)), changes))
        for name in presets.PAPER
    ]
    options = options._replace(address=resolve(options.address, options.workers))
    with interruptible(), to_write(out) as place:
        return _run_family("The ten economies of the paper", members, place, options)


def _says(settings: list[dict[str, Setting]], options: RunOptions) -> list[Say]:
    return [labelled(options.say, label) for label in labels_of(settings)]


def _mark(folder: Path, name: str, members: list[Variant], found: Searched | None = None) -> None:
    listed = [{"folder": member.folder, "settings": member.settings} for member in members]
    marker = {"format_version": FORMAT_VERSION, "name": name, "members": listed}
    Ledger(folder).mark(FAMILY, marker | ({"boundary": found._asdict()} if found else {}))


def _run_family(name: str, members: list[Variant], place: Place, options: RunOptions) -> Variants:
    folder = place.path
    place.check_output(folder, FAMILY, report.files_of_family(options.figures, searched=False))
    stores = [store_for(folder / member.folder, member.spec) for member in members]
    with driver.claimed(place, stores, options):
        _mark(folder, name, members)
        says = _says([member.settings for member in members], options)
        more = any(is_steered(store.spec) for store in stores)
        driver.measure_rounds(together(map(rounds_of, stores, says)), place, options, more)
        return _concluded(name, members, stores, place, options)


def _concluded(
    name: str,
    members: list[Variant],
    stores: list[Store],
    place: Place,
    options: RunOptions,
    found: Searched | None = None,
) -> Variants:
    """Analyse the members, and write their results and the family's."""
    results = [driver.result_for(store, options) for store in stores]
    settings = [member.settings for member in members]
    family = Variants(name, place.path, settings, results, _searched=found)
    options.announce(family)
    driver.write_results(stores, results, place, options)
    if place.named is not None:
        publish([PublishJob(report.of_family(family), place.path)], options.drawing_cores)
    return at_its_place(family, place)


def _search(spec: Spec, place: Place, options: RunOptions) -> Variants:
    """Run a family whose members are chosen as it goes. Its folder also has its spec."""
    assert spec.boundary
    asked, combinations = spec.boundary.model_dump(mode="json"), combinations_of(spec)
    searches = [Search(spec, settings) for settings in combinations]
    folder, names = place.path, report.files_of_family(options.figures, searched=True)
    place.check_output(folder, FAMILY, names, saved(spec).every_file)
    first = {
        x.folder: store_for(folder / x.folder, x.spec) for one in searches for x in one.first()
    }

    def join(member: Variant) -> Store:
        if member.folder in first:
            return first[member.folder]
        store = store_for(folder / member.folder, member.spec)
        driver.check_before_locking(place, [store], options)
        driver.check_once_locked([store])
        return store

    def marked() -> tuple[list[Variant], list[Store], Searched]:
        members, stores = zip(*(pair for one in searches for pair in one.members()), strict=True)
        found = Searched(asked, [x.row() for x in searches], [x.course.lines for x in searches])
        _mark(folder, spec.name, list(members), found)
        ledger, tried = Ledger(folder), spec
        if runs_code(spec):
            tried = plugins.code.with_codes(spec, plugins.code.codes_of(stores[0].spec))
        ledger.write(ledger.to_save(saved(tried).every_file))
        return list(members), list(stores), found

    def rounds() -> Rounds:
        says = _says(combinations, options)
        for stores in together(x.rounds(join, say) for x, say in zip(searches, says, strict=True)):
            marked()
            yield stores

    with driver.claimed(place, list(first.values()), options):
        driver.measure_rounds(rounds(), place, options, more=True)
        members, stores, found = marked()
        return _concluded(spec.name, members, stores, place, options, found)
