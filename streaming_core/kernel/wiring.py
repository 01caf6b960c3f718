"""A model as the kernels see it: the addresses of its functions, and its shape."""

import ctypes
from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np
from numba import types

from streaming_core.arrays import F64
from streaming_core.kernel import layout as L
from streaming_core.kernel import means
from streaming_core.kernel.advance import advance
from streaming_core.kernel.jit import FLOATS, callable_by_address
from streaming_core.kernel.model import Model

_REAL, _WHOLE = types.float64, types.int64
_SIGNATURES = (
    _REAL(*[FLOATS] * 5, _WHOLE, _WHOLE, FLOATS, types.CPointer(_WHOLE), FLOATS),
    _REAL(FLOATS, FLOATS, FLOATS),
    types.void(*[FLOATS] * 4),
    _REAL(*[FLOATS] * 4),
    _REAL(FLOATS, _REAL, FLOATS, _REAL, FLOATS),
    types.void(*[FLOATS] * 4),
    _REAL(FLOATS, _WHOLE, _WHOLE, _WHOLE),
    types.void(FLOATS),
)
_SCORER = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_double, ctypes.c_double)
_addresses: dict[Any, float] = {None: 0.0}


def wiring(model: Model, channels: int) -> list[float]:
    """The head's entries from ADVANCE_CODE to TILE_LENGTH. Compiles or loads what it has not yet."""
    one_mean = model.one_mean and channels == 1
    beaten, hooks = None if one_mean else model.beaten, (model.explain, model.judge, model.after_cell)
    functions = advance, model.cell, model.join, model.levels, beaten, *hooks
    for function, signature in zip(functions, _SIGNATURES, strict=True):
        if function not in _addresses:
            _addresses[function] = callable_by_address(function, signature).address
    shape = L.ONE_MEAN if one_mean else L.GENERAL
    if one_mean and (model.squares or model.join is means.join):
        shape = L.GAUSSIAN if model.plain_cells else L.SQUARES
    # Cells that go one at a time gain nothing from a long tile, whose nodes take memory.
    is_long = shape >= L.SQUARES and not model.after_cell
    tile = 1 if model.slack == inf else L.TILE if is_long else L.SHORT_TILE
    return [*map(_addresses.__getitem__, functions), model.slack, shape, tile]


class PythonScorer:
    """A fitness in Python as a C function. An exception cannot cross the kernel, so it waits in `failure`."""

    def __init__(self, score: Callable[[F64], None], width: int) -> None:
        self.failure: BaseException | None = None

        def score_at(address: int, count: float, stride: float) -> float:
            try:
                if self.failure is None:
                    floats = (ctypes.c_double * (int((count - 1) * stride) + width)).from_address(address)
                    score(
                        np.ndarray(
                            (int(count), width),
                            np.float64,
                            memoryview(floats),
                            strides=(8 * int(stride), 8),
                        )
                    )
            except BaseException as error:
                self.failure = error
            return 0.0

        self._function = _SCORER(score_at)
        self.address = ctypes.cast(self._function, ctypes.c_void_p).value
