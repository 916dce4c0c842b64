"""How kernels are compiled, cached and called.

Numba's cache notices an edit to a kernel's own file but not to a helper in another, so the cache
lives in a folder named after the source of `kernels` and `kinds`, which hold all compiled code. A
lock lets one process compile a function. The others meanwhile compile what will be needed next.
"""

import functools
import hashlib
import os
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
import platformdirs
from llvmlite import ir
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic

import analysis
from actors.cache import guarded

PACKAGE = Path(__file__).resolve().parent.parent
_ANALYSIS = Path(analysis.__file__).parent
# The statistics that are taken within a reading.
_STATISTICS = [_ANALYSIS / part for part in ("estimators", "holdings", "reweighting/sampling")]

Record = Any  # a row of a structured array; compiled code passes it as one pointer
Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate. Turning reference counts off keeps atomic updates out of the hot loops.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
_INNER = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_compiling = threading.RLock()


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that kernels call off their hot path."""
    return numba.njit(**_INNER)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a function into each of its callers."""
    return numba.njit(forceinline=True, **_INNER)(function)


@functools.cache
def source_digest(*folders: str) -> str:
    """Name the simulator's source, or part of it: the same digest means the same simulation."""
    digest = hashlib.sha256()
    for folder in [PACKAGE / name for name in folders] or [PACKAGE, *_STATISTICS]:
        for path in sorted(folder.rglob("*.py")):
            digest.update(path.read_text("utf-8").encode())
    return digest.hexdigest()[:16]


@functools.cache
def cache_folder() -> Path:
    """Return the first writable of NUMBA_CACHE_DIR, our folder, the user's cache, a new folder."""
    roots = [PACKAGE / "__pycache__", platformdirs.user_cache_path("entropy-sweep")]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        roots.insert(0, Path(chosen))
    for root in roots:
        folder = root / f"kernels-{source_digest('kernels', 'kinds')}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # Not `tempfile`: on Windows before Python 3.14, it takes a refusal for a name that is
            # in use, and tries others almost without end.
            (probe := folder / f"probe-{uuid.uuid4().hex}").touch(exist_ok=False)
            probe.unlink()
        except OSError:
            continue
        return folder
    return Path(tempfile.mkdtemp(prefix="entropy-sweep-"))


@functools.cache
def start_numba() -> None:
    """Start Numba now. It would else start at its first load, while others wait for the lock."""
    with global_compiler_lock:
        cpu_target.target_context.refresh()


_expected: dict[Any, None] = {}


def expect(*compiled: Any) -> None:
    """Name routines, and kernels with an `example`, that will be needed soon, the soonest last."""
    for one in compiled:
        _expected.pop(one, None)
        _expected[one] = None


def _compile_another() -> bool:
    """Compile one of the functions that are expected, and return whether any was left to try."""
    if not _expected:
        return False
    one, _ = _expected.popitem()
    with suppress(TimeoutError):  # another process is at it
        if isinstance(one, Kernel):
            one.compiled(one.example(), wait=False)
        else:
            address_of(one, wait=False)
    return True


@contextmanager
def _own_cache(function: Callable[..., Any], wait: bool) -> Iterator[None]:
    start_numba()
    with _compiling, guarded(cache_folder(), function, _compile_another if wait else None):
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder())
        try:
            yield
        finally:
            numba.config.CACHE_DIR = theirs


class Kernel:
    """A kernel is called from Python. It is compiled or loaded at first use, and frees the GIL."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self._compiled: Callable[..., Any] | None = None
        self.example: Callable[[], tuple[Any, ...]] = tuple  # arguments of the right types
        functools.update_wrapper(self, function)

    def __reduce__(self) -> str:
        return self.function.__qualname__

    def compiled(self, arguments: tuple[Any, ...], wait: bool = True) -> Callable[..., Any]:
        if self._compiled is None:
            with _own_cache(self.function, wait):
                options = _OPTIONS | {"cache": True, "nogil": True, "no_cfunc_wrapper": True}
                dispatcher = numba.njit(**options)(self.function)
                dispatcher.compile(tuple(map(numba.typeof, arguments)))
            self._compiled = dispatcher
        return self._compiled

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self.compiled(arguments))(*arguments)


_routines: dict[Callable[..., float], Any] = {}


def routine(*arguments: np.dtype[Any]) -> Callable[[Function], Function]:
    """Declare the record types that a function takes, so that `address_of` can compile it."""

    def declare(function: Function) -> Function:
        function.__dict__["arguments"] = arguments
        return function

    return declare


def address_of(function: Callable[..., float] | None, wait: bool = True) -> int:
    """Compile a function that returns a float, and give its address for `call`; 0 stands for none.

    Its arguments are floats unless declared with `routine`. Calling by address lets each part be
    compiled once and only if needed, where a function passed as an argument would be compiled in
    every process, and one called by name would be optimised again inside each of its callers.
    """
    if function is None:
        return 0
    if function not in _routines:
        floats = [np.dtype(float)] * function.__code__.co_argcount
        signature = numba.float64(*map(numba.from_dtype, getattr(function, "arguments", floats)))
        with _own_cache(function, wait):
            _routines.setdefault(function, numba.cfunc(signature, cache=True, **_OPTIONS)(function))
    return int(_routines[function].address)


@intrinsic
def call(_context: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at `address`, which returns a float, on a tuple of arguments."""

    def emit(_target: Any, builder: Any, _signature: Any, operands: Any) -> Any:
        values = [builder.extract_value(operands[1], k) for k in range(len(arguments))]
        prototype = ir.FunctionType(ir.DoubleType(), [value.type for value in values])
        return builder.call(builder.inttoptr(operands[0], prototype.as_pointer()), values)

    return numba.float64(address, arguments), emit


def viewer(dtype: np.dtype[Any]) -> Any:
    """Make a compiled function that gives the record of this type at an address."""

    def view(_context: Any, address: Any) -> Any:
        def emit(target: Any, builder: Any, signature: Any, operands: Any) -> Any:
            return builder.inttoptr(operands[0], target.get_value_type(signature.return_type))

        return numba.from_dtype(dtype)(address), emit

    return intrinsic(view)


float_at = viewer(np.dtype([("value", float)]))
