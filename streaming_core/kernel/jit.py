"""How kernels are compiled, and the pointer operations that Numba lacks."""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any, Protocol, TypeVar, cast

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.ccallback import CFunc
from numba.extending import intrinsic, register_jitable

from streaming_core.arrays import F64, I64
from streaming_core.kernel.caching import KernelCache, named_by_its_sources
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
        dispatcher = numba.njit(nogil=release_gil, **_OPTIONS)(twin := named_by_its_sources(function))
        dispatcher._cache = KernelCache(twin)
        return dispatcher

    return decorate


@cache
def callable_by_address(function: Any, signature: Any) -> Any:
    """A compiled function as a C function, whose `address` a kernel can `call`."""
    twin = named_by_its_sources(function)
    callback: Any = CFunc(twin, (signature.args, signature.return_type), locals={}, options=_OPTIONS)
    callback._cache = KernelCache(twin)
    callback.compile()
    return callback


class Integers(Protocol):
    """A pointer to int64, inside compiled code."""

    def __getitem__(self, index: int, /) -> int: ...
    def __setitem__(self, index: int, value: int, /) -> None: ...


if TYPE_CHECKING:
    Pointer = TypeVar("Pointer", Floats, Integers)

    def start_of(array: F64 | I64) -> Any: ...
    def floats_at(address: float) -> Floats: ...
    def singles_at(address: float) -> Floats: ...
    def holding(number: float) -> Any: ...
    def scratch(count: int) -> Floats: ...
    def single_scratch(count: int) -> Floats: ...
    def at(pointer: Pointer, offset: int) -> Pointer: ...
    def move(target: Floats, source: Floats, count: int) -> None: ...
    def call(address: float, *arguments: Floats | Integers | float) -> float: ...

else:

    @intrinsic
    def start_of(_typing, array):
        """A pointer to an array's first element."""

        def emit(context, builder, signature, values):
            return context.make_array(array)(context, builder, values[0]).data

        return types.CPointer(array.dtype)(array), emit

    def _pointers_to(number):
        pointer = types.CPointer(number)

        @intrinsic
        def numbers_at(_typing, address):
            """A pointer from an address, which is held as a float."""

            def emit(context, builder, _signature, values):
                whole = builder.fptosi(values[0], ir.IntType(64))
                return builder.inttoptr(whole, context.get_value_type(pointer))

            return pointer(types.float64), emit

        @intrinsic(prefer_literal=True)
        def room_for(_typing, count):
            """Room for a constant count of numbers, which lasts until the calling function returns."""

            def emit(context, builder, _signature, _values):
                return cgutils.alloca_once(builder, context.get_value_type(number), count.literal_value)

            return (pointer(count), emit) if isinstance(count, types.IntegerLiteral) else None

        return numbers_at, room_for

    floats_at, scratch = _pointers_to(types.float64)
    singles_at, single_scratch = _pointers_to(types.float32)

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

    @intrinsic
    def call(_typing, address, *arguments):
        """Call the C function at an address, which is held as a float."""

        def emit(_context, builder, _signature, values):
            unpacked = cgutils.unpack_tuple(builder, values[1])
            kind = ir.FunctionType(ir.DoubleType(), [value.type for value in unpacked])
            target = builder.inttoptr(builder.fptosi(values[0], ir.IntType(64)), kind.as_pointer())
            return builder.call(target, unpacked)

        return types.float64(types.float64, types.StarArgTuple.from_types(arguments)), emit


@inlined
def copy(target: Floats, source: Floats, count: int) -> None:
    if count == 4:  # the usual summary, for which a loop costs more than the copying
        target[0], target[1], target[2], target[3] = source[0], source[1], source[2], source[3]
    else:
        move(target, source, count)
