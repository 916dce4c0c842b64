"""A class or function from a script or a notebook, pickled with its modules' state as it stands.

cloudpickle carries what a script defines, but only names what a module does, and so would lose a
setting such as `config.RATE = 2`. Here each module is imported under its own name, and then given
every setting that the object can reach.
"""

import inspect
import io
import pickle
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from actors.code.fingerprint import (
    Fingerprint,
    Namespace,
    Setting,
    is_code_or_number,
    is_named,
    members_of,
)
from actors.code.owners import is_own, root_of
from actors.code.pickling import Pickler, member, restoring
from actors.code.place import CodePlace

PYTHON = sys.implementation.cache_tag
_CANNOT = "cannot be copied to the workers"
_MEND = "make it inside the code, or at the top of a module that the code imports"


class Carried(NamedTuple):
    name: str
    description: str  # its arguments, and a digest of each setting
    pickled: bytes
    roots: list[Path]  # from which its modules are imported
    has_data: bool  # whether it holds more than code and single numbers


def _namespace_of(holder: Namespace | type) -> Namespace:
    return vars(sys.modules.get(holder.__module__, sys)) if isinstance(holder, type) else holder


def _by_value(stack: ExitStack, holders: list[Namespace | type]) -> None:
    """Pickle fileless modules by value. cloudpickle would only name their classes."""
    for namespace in map(_namespace_of, holders):
        name = namespace.get("__name__", "")
        fileless = is_own(namespace) and not root_of(namespace) and name in sys.modules
        if fileless and name not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])


def _left_to_imports(settings: list[Setting]) -> list[Setting]:
    """Return the settings that cannot be pickled, such as locks, but that an import may make."""
    kept: list[Setting] = []
    for setting in settings:
        try:
            Pickler(io.BytesIO(), False, kept).dump(setting.value)
        except Exception as error:
            holder = setting.holder
            if not root_of(_namespace_of(holder)) or not (type(holder) is dict or is_named(holder)):
                raise ValueError(f"{setting.label} {_CANNOT} ({error}); {_MEND}") from None
            kept.append(setting)
    return kept


def _description(name: str, given: Any, digest: str, settings: list[Setting]) -> str:
    arguments = []
    with suppress(TypeError, ValueError):  # it has no signature
        for argument in inspect.signature(given).parameters.values():
            default = argument.empty if argument.default is argument.empty else None
            arguments.append(inspect.Parameter(argument.name, argument.kind, default=default))
    lines = [f"def {name}{inspect.Signature(arguments)}: ...", f"# Python: {PYTHON}"]
    lines += [f"# {setting.label}: {setting.digest[:60]}" for setting in settings]
    return "\n".join([*lines, f"# {name}: {digest}", ""])


def carry(given: Any, folder: Path) -> Carried:
    """Pickle a live object with its settings. A ValueError names any that cannot travel."""
    name = getattr(given, "__name__", "").replace(".", "_")
    if not name.isidentifier():
        name = "function"
    fingerprint = Fingerprint(folder)
    try:
        digest = fingerprint(given)
    except RecursionError:
        raise ValueError(f"{name} uses a value that nests too deeply; {_MEND}") from None
    settings, whole = list(fingerprint.settings.values()), fingerprint.whole
    with ExitStack() as stack:
        _by_value(stack, whole)
        kept = _left_to_imports(settings)
        file = io.BytesIO()
        pickler = Pickler(file, True, kept)
        sent = [s for s in settings if not any(s is other for other in kept)]
        parts = (
            given,
            [(pickler.holder(s.holder), s.name, s.value) for s in sent],
            [(pickler.holder(holder), set(members_of(holder))) for holder in whole],
            [(pickler.holder(s.holder), s.name, s.label, s.digest) for s in kept],
            [n for n, m in list(sys.modules.items()) if type(m) is ModuleType and _has_root(m)],
        )
        try:
            pickler.dump(parts)
        except Exception as error:
            raise ValueError(f"{name} {_CANNOT} ({error}); {_MEND}") from None
    spaces = [*map(_namespace_of, whole), *(_namespace_of(s.holder) for s in settings)]
    roots = [root_of(space) for space in spaces if is_own(space)]
    roots += [module.root for module in pickler.modules.values()]
    pickled = pickle.dumps((PYTHON, file.getvalue()))
    found = sorted({root for root in roots if root})
    has_data = fingerprint.has_data or not is_code_or_number(given)
    return Carried(name, _description(name, given, digest, settings), pickled, found, has_data)


def _has_root(module: ModuleType) -> bool:
    return is_own(vars(module)) and root_of(vars(module)) is not None


def _publish(value: Any) -> None:
    """Put a class or function in its module, so that the model can pickle it."""
    if isinstance(value, type | FunctionType) and value.__name__ == value.__qualname__:
        namespace = vars(sys.modules.get(value.__module__, sys))
        if is_own(namespace):
            namespace.setdefault(value.__name__, value)


def restore(place: CodePlace) -> Any:
    """Unpickle a live object, in a process that `loading.load` has made the user's."""
    python, pickled = pickle.loads(place.pickled)
    if python != PYTHON:
        raise RuntimeError(f"it was pickled by {python}, and runs only on that version of Python")
    restoring.set(place)
    given, settings, whole, kept, modules = pickle.loads(pickled)
    for holder, name, value in settings:
        if isinstance(holder, type):
            type.__setattr__(holder, name, value)
        else:
            setattr(holder, name, value)
    for holder, names in whole:
        for name in members_of(holder if isinstance(holder, type) else vars(holder)).keys() - names:
            delattr(holder, name)
    for holder, name, label, digest in kept:
        if Fingerprint(place.file.parent)(member(holder, name)) != digest:
            raise RuntimeError(f"{label} {_CANNOT}, and is not as its module makes it")
    for value in (given, *(value for _, _, value in settings), *(holder for holder, _ in whole)):
        _publish(value)
    for name in modules:  # imported later, one of these would lack its settings
        sys.modules.setdefault(name, None)  # type: ignore[arg-type]
    return given
