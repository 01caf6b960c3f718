"""How kernels are compiled and cached, and the pointer operations that Numba lacks."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import TYPE_CHECKING, Any, Protocol, TypeVar, cast

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable

from streaming_core.arrays import F64, I64
from streaming_core.kernel.model import Floats

Function = TypeVar("Function", bound=Callable[..., Any])

FLOATS = types.CPointer(types.float64)
# Kernels allocate nothing, so they go without reference counts; division follows IEEE and never raises.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}


def inlined(function: Function) -> Function:
    """Compile a small function into its callers."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def compiled(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def entry(release_gil: bool) -> Callable[[Function], Function]:
    """Compile a function that Python calls."""

    def decorate(function: Any) -> Any:
        return _cached(function, lambda keep: numba.njit(cache=keep, nogil=release_gil, **_OPTIONS))

    return decorate


@cache
def callable_by_address(function: Any, signature: Any) -> Any:
    """A compiled function as a C function, whose `address` a kernel can `call`."""
    return _cached(function, lambda keep: numba.cfunc(signature, cache=keep, **_OPTIONS))


def _cached(function: Any, compiler: Callable[[bool], Any]) -> Any:
    # Numba notices changes to a function's own file only. Its cache is named after the function,
    # so a name that carries a digest of all the sources never loads a stale callee.
    twin = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    twin.__qualname__ = f"{function.__name__}_{_sources_digest(function.__module__.split('.')[1])}"
    try:
        return compiler(True)(twin)
    except RuntimeError:  # no folder is writable
        return compiler(False)(twin)


@cache
def _sources_digest(part: str) -> str:
    package = Path(__file__).parent.parent
    models = [] if part == "kernel" else ["models/**/*.py"]
    sources = sorted(
        path for pattern in ["units.py", "kernel/*.py", *models] for path in package.glob(pattern)
    )
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:10]


class Integers(Protocol):
    """A pointer to int64, inside compiled code."""

    def __getitem__(self, index: int, /) -> int: ...
    def __setitem__(self, index: int, value: int, /) -> None: ...


if TYPE_CHECKING:
    Pointer = TypeVar("Pointer", Floats, Integers)

    def start_of(array: F64 | I64) -> Any: ...
    def floats_at(address: float) -> Floats: ...
    def integers_at(address: int) -> Integers: ...
    def holding(number: float) -> Any: ...
    def at(pointer: Pointer, offset: int) -> Pointer: ...
    def move(target: Floats, source: Floats, count: int) -> None: ...
    def call(address: float, *arguments: Floats | Integers | float) -> float: ...
    def call_for_pointer(address: float, *arguments: float) -> int: ...

else:

    @intrinsic
    def start_of(_typing, array):
        """A pointer to an array's first element."""

        def emit(context, builder, signature, values):
            return context.make_array(array)(context, builder, values[0]).data

        return types.CPointer(array.dtype)(array), emit

    @intrinsic
    def floats_at(_typing, address):
        """A pointer from an address, which is held as a float."""

        def emit(context, builder, _signature, values):
            return builder.inttoptr(builder.fptosi(values[0], ir.IntType(64)), context.get_value_type(FLOATS))

        return FLOATS(types.float64), emit

    @intrinsic
    def integers_at(_typing, address):
        kind = types.CPointer(types.int64)
        return kind(types.int64), lambda context, builder, _, v: builder.inttoptr(
            v[0], context.get_value_type(kind)
        )

    @intrinsic
    def holding(_typing, number):
        """A pointer to a copy of a number, which lasts until the calling function returns."""
        kind = types.unliteral(number)
        return types.CPointer(kind)(kind), lambda _context, builder, _, v: cgutils.alloca_once_value(
            builder, v[0]
        )

    @intrinsic
    def at(_typing, pointer, offset):
        """A pointer moved on by a number of elements."""
        return pointer(pointer, types.intp), lambda _context, builder, _, v: builder.gep(v[0], [v[1]])

    @intrinsic
    def move(_typing, target, source, count):
        def emit(_context, builder, _signature, values):
            cgutils.raw_memmove(builder, *values, itemsize=8, align=8)

        return types.void(FLOATS, FLOATS, types.intp), emit

    def _caller(result):
        @intrinsic
        def call(_typing, address, *arguments):
            """Call the C function at an address, which is held as a float."""

            def emit(context, builder, _signature, values):
                unpacked = cgutils.unpack_tuple(builder, values[1])
                kind = ir.FunctionType(context.get_value_type(result), [value.type for value in unpacked])
                target = builder.inttoptr(builder.fptosi(values[0], ir.IntType(64)), kind.as_pointer())
                return builder.call(target, unpacked)

            return result(types.float64, types.StarArgTuple.from_types(arguments)), emit

        return call

    call, call_for_pointer = _caller(types.float64), _caller(types.int64)


@inlined
def copy(target: Floats, source: Floats, count: int) -> None:
    if count == 4:  # the usual summary, for which a loop costs more than the copying
        target[0], target[1], target[2], target[3] = source[0], source[1], source[2], source[3]
    else:
        move(target, source, count)
