"""Compiles kernels with numba, and caches each under all that was compiled into it.

numba's own cache looks only at a kernel's file. But it copies the kernels that one calls, and the
constants that it reads, into the machine code. After a change to those in another file, the old
code would run on and say nothing. So use these decorators, and never numba's `cache=True`.
"""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc
from numba.core.dispatcher import Dispatcher

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(**options: Any) -> Callable[[Function], Function]:
    """As numba's `njit` with these options, and cached on disk."""

    def decorate(function: Function) -> Function:
        compiled: Any = njit(**options)(function)
        compiled._cache = _DependencyCache(function, options)
        return cast(Function, compiled)

    return decorate


def callback(function: Callable[..., Any], signature: Any, **options: Any) -> CFunc:
    """As numba's `cfunc`, and cached on disk. It compiles at once, and is called by address."""
    compiled = CFunc(function, (signature.args, signature.return_type), {}, options)
    compiled._cache = _DependencyCache(function, options)  # type: ignore[attr-defined]
    compiled.compile()
    return compiled


class _DependencyCache(FunctionCache):
    """Adds a digest to the signature under which numba keeps the code.

    The digest is made when the kernel is first called, since it may use names defined after it.
    """

    def __init__(self, function: Callable[..., Any], options: Mapping[str, Any]) -> None:
        super().__init__(function)
        self._function, self._options = function, options

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        return super().load_overload((sig, self._digest()), target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        super().save_overload((sig, self._digest()), data)

    def _digest(self) -> str:
        parts = _of_kernel(self._function, self._options, set())
        return hashlib.sha256("\n".join(parts).encode()).hexdigest()


def _of_kernel(function: Any, options: Mapping[str, Any], seen: set[Any]) -> Iterator[str]:
    """Its code and options, and the same for all that it names. It reads no file."""
    if function in seen:
        return
    seen.add(function)
    yield from _of_value((function.__code__, function.__defaults__, dict(options)), seen)
    names = list(_names(function.__code__))
    for name, value in _named(function.__globals__, names, set()):
        yield name
        yield from _of_value(value, seen)


def _names(code: CodeType) -> Iterator[str]:
    """The globals and attributes that code uses, with those of its comprehensions."""
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _named(
    namespace: Mapping[str, Any], names: list[str], modules: set[ModuleType]
) -> Iterator[tuple[str, Any]]:
    """What the names may stand for, in a namespace or in a module that it has, as `rules.LIMIT`."""
    for name in names:
        if not isinstance(value := namespace.get(name), ModuleType):
            if value is not None:
                yield name, value
        elif value not in modules:
            modules.add(value)
            yield from _named(vars(value), names, modules)


def _of_value(value: Any, seen: set[Any]) -> Iterator[str]:
    """The same text in every process. A library's function or class gives none."""
    match value:
        case Dispatcher():
            yield from _of_kernel(value.py_func, value.targetoptions, seen)
        case CodeType():
            yield from _of_value((value.co_code, value.co_consts, value.co_names), seen)
        case np.ndarray() | np.generic():
            yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
        case dict():
            yield from _of_value(tuple(sorted(value.items())), seen)
        case set() | frozenset():
            yield repr(sorted(map(repr, value)))
        case tuple():
            yield f"{len(value)} items"
            for item in value:
                yield from _of_value(item, seen)
        case int() | float() | complex() | str() | bytes() | None:
            yield repr(value)
