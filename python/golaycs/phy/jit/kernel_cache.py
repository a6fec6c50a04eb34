"""Compiled kernels on disk, named by a hash of all that went into them.

Numba's own cache goes by the time stamp of one file. It would miss a change in a step from another
file, and it ignores a cache that it may read but not write, as after `make install`.
Ours takes its place through private parts of Numba. Where one is missing, Numba's is used.
"""

import contextlib
import functools
import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import binding

from ...support import cache_folder

try:
    from numba.core.caching import NullCache
    from numba.core.compiler import CompileResult
    from numba.core.runtime import rtsys
    from numba.core.serialize import dumps
except ImportError:
    NullCache = CompileResult = object

_PACKAGE = __name__.rpartition(".phy.")[0]

requests = 0  # how many kernels this process has loaded or compiled


def _is_constant(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, int | float | complex | np.generic | np.ndarray)


def _exact(constant: Any) -> Any:
    return (
        list(map(_exact, constant)) if isinstance(constant, tuple) else np.array(constant).tolist()
    )


def _home(value: Any) -> str:
    """The module behind a name through which a kernel can take in code: a step, tuple or module."""
    if inspect.ismodule(value):
        return value.__name__
    is_tuple_type = isinstance(value, type) and issubclass(value, tuple)
    return value.__module__ if is_tuple_type or hasattr(type(value), "_numba_type_") else ""


@functools.cache
def _fingerprint(name: str) -> str:
    """Of a module's source, its constants, and the modules that its steps and tuples come from."""
    module = sys.modules[name]
    parts = [Path(inspect.getfile(module)).read_text("utf-8")]
    for key, value in sorted(vars(module).items()):
        if _is_constant(value):
            parts.append(f"{key}={_exact(value)}")
        elif (home := _home(value)) != name and home.startswith(f"{_PACKAGE}."):
            parts.append(_fingerprint(home))
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()


def _digest(function: Callable[..., Any], *more: Any) -> str:
    """Of all that goes into a kernel's machine code, given `more` about its types and processor."""
    module = function.__module__
    settings = bool(numba.config.BOUNDSCHECK), int(numba.config.OPT)
    tools = sys.version, numba.__version__, np.__version__, settings
    key = repr((module, _fingerprint(module), *more, tools))
    return hashlib.sha256(key.encode()).hexdigest()[:24]


def cached(
    function: Callable[..., Any], options: dict[str, Any], on_miss: Callable[[], None]
) -> Any:
    """Numba's dispatcher for a function, with its machine code kept on disk."""
    dispatcher = numba.njit(**options)(function)
    if _has_hooks(dispatcher):
        dispatcher._cache = KernelCache(function, on_miss)
        return dispatcher
    # Numba names its files after the function, so under this name it cannot miss a change.
    function.__qualname__ = f"{function.__name__}_{_digest(function)}"
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # it has no folder that it may write to
        return dispatcher


def _has_hooks(dispatcher: Any) -> bool:
    try:
        storing = CompileResult._reduce, CompileResult._rebuild, rtsys.initialize
        finding = dispatcher._cache.load_overload, dispatcher.targetctx.codegen().magic_tuple
    except AttributeError:
        return False
    return all(map(callable, storing + finding))


def _slimmed(parts: Any) -> Any:
    """What Numba stores of a kernel, with only the names of its bitcode.

    That serves to compile a kernel into another, which none is, and is the slowest part to load:
    without it `rx` starts in 0.78 of the CPU time, and takes 70 MB less.
    """
    (name, kind, (machine_code, bitcode)), *rest = parts
    module = binding.parse_bitcode(bitcode)
    symbols = [
        s.name for s in (*module.functions, *module.global_variables) if not s.is_declaration
    ]
    names = binding.parse_assembly("".join(f'@"{symbol}" = global i8 0\n' for symbol in symbols))
    return (name, kind, (machine_code, names.as_bitcode())), *rest


class KernelCache(NullCache):
    """What a Numba dispatcher asks for its machine code. Each file appears whole or not at all."""

    def __init__(self, function: Callable[..., Any], on_miss: Callable[[], None]) -> None:
        self._function = function
        self._on_miss = on_miss
        self._stem = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"

    def _name(self, signature: Any, codegen: Any) -> str:
        return f"{self._stem}-{_digest(self._function, str(signature), codegen.magic_tuple())}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        global requests
        requests += 1
        rtsys.initialize(context)
        # A file that is damaged is compiled anew.
        for stored in cache_folder.read(self._name(signature, context.codegen())):
            with contextlib.suppress(Exception):
                if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                    return CompileResult._rebuild(context, *pickle.loads(stored[32:]))
        self._on_miss()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:
            return  # it holds an address of this process, as it does without optimisation
        try:
            parts = result._reduce()
        except RuntimeError:  # Ctrl-C fell into the call by which LLVM hands over the machine code
            return
        with contextlib.suppress(Exception):  # a Numba that lays them out otherwise gets them whole
            parts = _slimmed(parts)
        data = dumps(parts)
        name = self._name(signature, result.codegen)
        cache_folder.write(name, hashlib.sha256(data).digest() + data, f"{self._stem}-*")
