"""The decorators of every compiled kernel. A first run waits for the compiler, so they spare it what they can."""

import gc
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from typing import Any

import numba
from numba.core import types
from numba.core.caching import FunctionCache
from numba.core.registry import CPUDispatcher

from .compiling import STOPWATCH


class _ForgivingCache(FunctionCache):
    """A cache on a full disk, or a damaged one, costs a compilation and never the solve."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        # numba looks only at the kernel's own file, and would keep the old code of a helper from another.
        self._cache_file._source_stamp = (self._cache_file._source_stamp, _imported_stamps(function.__module__))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


class _Inner(CPUDispatcher):
    """A kernel as other kernels call it. Its code is linked into theirs, so it needs no wrapper and no cache."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Otherwise each constant argument, and each counter that starts as one, costs a compilation of its own.
        return super().get_call_template([types.unliteral(argument) for argument in args], kws)


class _Outer(CPUDispatcher):
    """A kernel as Python calls it."""

    @cached_property
    def _inner(self) -> _Inner:
        return _Inner(self.py_func, targetoptions={**self.targetoptions, "nogil": False, "no_cpython_wrapper": True})

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._inner)

    def compile(self, sig: Any) -> Any:
        collecting = gc.isenabled()
        gc.disable()  # the compiler makes millions of objects, and keeps most of them
        STOPWATCH.start()
        try:
            return super().compile(sig)
        finally:
            STOPWATCH.stop()
            if collecting:
                gc.enable()


@cache
def _imported_stamps(module: str) -> frozenset[tuple[float, int]]:
    """The time and size of each file whose kernels this module imports, directly or not."""
    values = vars(sys.modules[module]).values()
    stamps: set[tuple[float, int]] = set()
    for function in {value.py_func for value in values if isinstance(value, _Outer)}:
        if function.__module__ != module:
            with suppress(OSError):  # as in a zipped or frozen package, where numba's own stamp covers all files
                status = os.stat(function.__code__.co_filename)
                stamps |= {(status.st_mtime, status.st_size), *_imported_stamps(function.__module__)}
    return frozenset(stamps)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first call, release the GIL, divide as NumPy does, and cache wherever a folder is writable."""
    return _compiled(function, counts_references=True)


def lean_kernel(function: Callable[..., Any]) -> Any:
    """A `kernel` that neither makes nor returns an array. It counts no references, so it compiles and runs faster."""
    return _compiled(function, counts_references=False)


def is_compiled(function: Any) -> bool:
    """Whether a kernel can be called without waiting for the compiler."""
    if not isinstance(function, _Outer) or function.signatures:
        return True
    try:
        return bool(function._cache._cache_file._load_index())
    except Exception:  # no cache, or a damaged one
        return False


def _compiled(function: Callable[..., Any], counts_references: bool) -> Any:
    if numba.config.DISABLE_JIT:
        return function
    options = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": counts_references}
    outer = _Outer(function, targetoptions={**options, "nogil": True})
    with suppress(RuntimeError):  # no folder is writable
        outer._cache = _ForgivingCache(function)
    return outer
