"""The one way in which kernels are compiled: lazily, cached, and with a word to the user."""

import gc
import hashlib
import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache

from ocogym.support.lowering import Pipeline

F = TypeVar("F", bound=Callable[..., Any])
_CORE = Path(__file__).parents[1]
_UNDER_ALL = ("support/compiling.py", "support/lowering.py", "solvers/program.py")

# Kernels allocate nothing, so reference counting is off. They pass each other tuples of many
# arrays, which costs a third of a small solve unless the calls are inlined.
_OPTIONS = {
    "error_model": "numpy",
    "_nrt": False,
    "forceinline": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": Pipeline,
}


class _Compiling(event.Listener):  # type: ignore[misc]
    """Explains the pause when a kernel is not in the cache, and shortens it.

    The compiler makes so many objects that collecting garbage is best left until it is done.
    """

    is_explained = False
    paused_by: object = None

    def on_start(self, happening: Any) -> None:
        kernel = happening.data["dispatcher"]
        if not kernel.py_func.__module__.startswith("ocogym."):
            return
        if not self.is_explained:
            self.is_explained = True
            print("ocogym: compiling kernels for first use (up to half a minute)", file=sys.stderr)
        if gc.isenabled():
            self.paused_by = kernel
            gc.disable()

    def on_end(self, happening: Any) -> None:
        if happening.data["dispatcher"] is self.paused_by:
            self.paused_by = None
            gc.enable()


event.register("numba:compile", _Compiling())


@cache
def _stamp(folder: Path) -> str:
    sources = [*sorted(folder.glob("*.py")), *(_CORE / name for name in _UNDER_ALL)]
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()


class _FolderCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache watches the date of one file. This one reads all that a kernel may call."""

    def _index_key(self, *arguments: Any) -> Any:
        return super()._index_key(*arguments), _stamp(Path(inspect.getfile(self._py_func)).parent)


def _cached(function: F, **options: Any) -> F:
    compiled = numba.njit(fastmath=False, **options)(function)
    with suppress(RuntimeError):  # neither the installation nor the user's cache folder is writable
        compiled._cache = _FolderCache(function)
    return cast(F, compiled)


def _for_kernels(function: F, **options: Any) -> F:
    """The function as it is, which Python may still call. Kernels all get one compiled version."""
    compiled = numba.njit(no_cpython_wrapper=True, **_OPTIONS | options)(function)
    vars(function).update(_numba_type_=compiled._numba_type_, compiled=compiled)
    return function


def kernel(function: F) -> F:
    """Compile a function that Python calls. It may call only those of its own folder."""
    return _cached(function, **_OPTIONS)


def inner(function: F) -> F:
    """Compile a function that only kernels call. It is cached as a part of them."""
    return _for_kernels(function, fastmath=False)


def spliced(function: F) -> F:
    """An inner function with one caller. Compiling them as one saves optimising it twice."""
    return cast(F, numba.njit(inline="always", **_OPTIONS)(function))


def summing(function: F) -> F:
    """An inner function whose sums may be reordered, so that they vectorise.

    No loop in it may both sum and write to an array. Such a loop gets a scalar twin for arrays
    that lie close together, and its rounding would then depend on the allocator.
    """
    return _for_kernels(function, fastmath={"reassoc", "contract", "nsz"})


def allocating(function: F) -> F:
    """A kernel that may make arrays. Python and others like it may call it."""
    return _cached(function, error_model="numpy", no_cfunc_wrapper=True, pipeline_class=Pipeline)
