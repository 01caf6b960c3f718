"""Eight floats at once, in compiled code. LLVM turns each operation into the processor's widest instructions.

Numba vectorises only long loops, and cannot turn a comparison into a mask of bits. Each lane is
rounded exactly as a lone float would be, so results are the same on every processor.
"""

import operator
from typing import TYPE_CHECKING, Any

from llvmlite import ir
from numba import types
from numba.core import datamodel
from numba.core.typing import signature
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, register_model

from streaming_core.kernel.model import Floats

LANES = 8

if TYPE_CHECKING:
    Lanes = Any

    def load(pointer: Floats, offset: int) -> Lanes: ...
    def store(pointer: Floats, offset: int, lanes: Lanes) -> None: ...
    def counting(first: float) -> Lanes: ...
    def where(mask: Lanes, chosen: Lanes, otherwise: Lanes) -> Lanes: ...
    def bits(mask: Lanes) -> int: ...
    def least(lanes: Lanes) -> float: ...
    def lowest_bit(mask: int) -> int: ...
    def highest_bit(mask: int) -> int: ...

else:
    Lanes = Any
    _FLOATS, _FLAGS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(1), LANES)
    _INDEX = ir.IntType(32)

    class _Vector(types.Type):
        pass

    _lanes, _mask = _Vector("lanes"), _Vector("mask")

    @register_model(_Vector)
    class _VectorModel(datamodel.models.PrimitiveModel):
        def __init__(self, manager, kind):
            super().__init__(manager, kind, _FLOATS if kind == _lanes else _FLAGS)

    def _shuffled(builder, vector, order):
        return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, LANES), order))

    def _widened(context, builder, value, kind):
        """A number in every lane."""
        if isinstance(kind, _Vector):
            return value
        number = context.cast(builder, value, kind, types.float64)
        return _shuffled(builder, builder.insert_element(_FLOATS(None), number, _INDEX(0)), [0] * LANES)

    def _define(symbol, operand, result, instruction):
        @infer_global(symbol)
        class Typing(AbstractTemplate):
            def generic(self, arguments, _keywords):
                return signature(result, *arguments) if operand in arguments else None

        def emit(context, builder, call, values):
            return instruction(
                builder, *(_widened(context, builder, *p) for p in zip(values, call.args, strict=True))
            )

        for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
            lower_builtin(symbol, *kinds)(emit)

    _define(operator.add, _lanes, _lanes, ir.IRBuilder.fadd)
    _define(operator.sub, _lanes, _lanes, ir.IRBuilder.fsub)
    _define(operator.mul, _lanes, _lanes, ir.IRBuilder.fmul)
    _define(operator.truediv, _lanes, _lanes, ir.IRBuilder.fdiv)
    _define(operator.gt, _lanes, _mask, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
    _define(operator.ne, _lanes, _mask, lambda builder, a, b: builder.fcmp_ordered("!=", a, b))
    _define(operator.and_, _mask, _mask, ir.IRBuilder.and_)

    def _address(builder, pointer, offset):
        return builder.bitcast(builder.gep(pointer, [offset]), _FLOATS.as_pointer())

    @intrinsic
    def load(_typing, pointer, offset):
        def emit(_context, builder, _call, values):
            return builder.load(_address(builder, *values), align=8, typ=_FLOATS)

        return _lanes(pointer, types.intp), emit

    @intrinsic
    def store(_typing, pointer, offset, lanes):
        def emit(context, builder, call, values):
            builder.store(
                _widened(context, builder, values[2], call.args[2]), _address(builder, *values[:2]), align=8
            )

        return types.void(pointer, types.intp, lanes), emit

    @intrinsic
    def counting(_typing, first):
        """first, first + 1, ..."""

        def emit(context, builder, call, values):
            return builder.fadd(
                _widened(context, builder, values[0], first), _FLOATS(list(map(float, range(LANES))))
            )

        return _lanes(first), emit

    @intrinsic
    def where(_typing, mask, chosen, otherwise):
        def emit(context, builder, call, values):
            return builder.select(
                *(_widened(context, builder, *p) for p in zip(values, call.args, strict=True))
            )

        return _lanes(mask, chosen, otherwise), emit

    @intrinsic
    def bits(_typing, mask):
        """Bit i is lane i."""

        def emit(_context, builder, _call, values):
            return builder.zext(builder.bitcast(values[0], ir.IntType(LANES)), ir.IntType(64))

        return types.int64(mask), emit

    @intrinsic
    def least(_typing, lanes):
        def emit(_context, builder, _call, values):
            vector = values[0]
            for distance in (4, 2, 1):
                other = _shuffled(builder, vector, [lane ^ distance for lane in range(LANES)])
                vector = builder.select(builder.fcmp_ordered("<", vector, other), vector, other)
            return builder.extract_element(vector, _INDEX(0))

        return types.float64(lanes), emit

    @intrinsic
    def lowest_bit(_typing, mask):
        return types.int64(types.int64), lambda _context, builder, _, v: builder.cttz(v[0], ir.IntType(1)(1))

    @intrinsic
    def highest_bit(_typing, mask):
        def emit(_context, builder, _call, values):
            return builder.sub(ir.IntType(64)(63), builder.ctlz(values[0], ir.IntType(1)(1)))

        return types.int64(types.int64), emit
