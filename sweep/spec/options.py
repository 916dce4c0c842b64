"""Turn what a user passes to `run` into the spec that is measured."""

import re
from collections.abc import Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.errors import InputError
from sweep import plugins
from sweep.address import located
from sweep.errors import under
from sweep.spec import presets
from sweep.spec.identity import leaves
from sweep.spec.reading import GRID_SWITCHES, keys_in, plain
from sweep.spec.schema import Spec, configuration_of, runs_code


def spec_of(given: Any) -> Spec:
    """Read a spec from a `Spec`, a dict of its keys, a file or a preset's name."""
    if isinstance(given, Spec):
        return given
    if isinstance(given, Mapping):
        return Spec(**{str(key): value for key, value in given.items()})
    if isinstance(given, str | PathLike):
        address = located(given)
        if isinstance(address, Path):
            return Spec.read(fspath(given))
        return plugins.buckets.read_spec(address)
    raise InputError(
        f"spec: got a {type(given).__name__}; give a Spec, a dict, a file or a preset's name"
    )


def spec_at(given: Any, at: Mapping[str, float] | None) -> Spec:
    """Read a spec for one economy at these totals. It may lack a grid, or have one of any size."""
    if isinstance(given, Mapping):
        keys = plain(given)
    elif isinstance(given, str | PathLike) and isinstance(located(given), Path):
        keys = keys_in(presets.find(fspath(given)))
    else:
        keys = spec_of(given).to_dict()
    if keys.get("vary") or keys.get("boundary"):
        raise InputError("spec: a simulation is of one economy; remove [vary] and [boundary]")
    if not (at is None or isinstance(at, Mapping | pd.Series)):
        raise InputError(f'at: got {at!r}; name the totals, as in {{"M": 1000, "G1": 500}}')
    totals = {} if at is None else plain(at, "grid")
    grid = keys["grid"] if isinstance(keys.get("grid"), dict) else {}
    stated = {name: levels for name, levels in grid.items() if name not in GRID_SWITCHES}
    for name in totals:
        if stated and name not in stated:
            raise InputError(f"at: the spec has no {name}; its totals are {', '.join(stated)}")
    # The totals of a grid that is per agent are not the economy's, so `at` must give them all.
    fixed = {} if grid.get("per_agent") else stated
    point = {name: totals.get(name, fixed.get(name)) for name in stated or totals or ["M"]}
    for name, total in point.items():
        if not isinstance(total, int | float):
            raise InputError(f"at: {name} needs one total; give it, as in at={{{name!r}: 1000}}")
    try:
        return Spec(**keys | {"grid": point})
    except InputError as error:
        raise InputError(re.sub(r"^grid\.", "at: ", str(error))) from None


def overrides(
    seed: int | None,
    replicas: int | None,
    precision: float | None,
    second_meter: float | None,
    meter: str | None,
) -> dict[str, Any]:
    """Name the key of the spec that each option of a run sets."""
    return {
        "run.seed": seed,
        "run.replicas": replicas,
        "run.precision": precision,
        "meter.second_exponent": second_meter,
        "meter.method": meter,
    }


def with_options(spec: Spec, options: dict[str, Any]) -> Spec:
    """Return a spec with each "section.key" of `options` set, unless its value is None."""
    data = spec.to_dict()
    varied = {key.lower() for key, _ in leaves(spec.vary)}
    for key, value in options.items():
        if value is not None:
            if key in varied:
                raise InputError(f"{key}: both [vary] and an option set it; drop one")
            section, name = key.split(".")
            data[section][name] = value
    return Spec(**data)


def with_data(spec: Spec) -> Spec:
    """Return a spec with any data that its code needs, which no saved spec holds."""
    return plugins.code.with_data(spec) if runs_code(spec) else spec


def try_out(spec: Spec) -> Spec:
    """Refuse an economy that cannot be simulated. The spec gains what a trial of its code finds."""
    with under(""):
        spec.economy.check_measurable(configuration_of(spec))
    return plugins.code.tried(spec) if runs_code(spec) else spec
