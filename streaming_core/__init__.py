"""Exact optimal partitioning, live (`Detector`) or in retrospect (`partition`)."""

from importlib import import_module
from typing import TYPE_CHECKING

from streaming_core.errors import InputError, NewerStateError, StateError
from streaming_core.results import Block, Cycle, Event, Partition, Side

if TYPE_CHECKING:
    from streaming_core.bayesian import bayesian_blocks, histogram
    from streaming_core.detector import Detector
    from streaming_core.models.custom import Fitness
    from streaming_core.series import partition
    from streaming_core.settings import Settings

__all__ = [
    "Block",
    "Cycle",
    "Detector",
    "Event",
    "Fitness",
    "InputError",
    "NewerStateError",
    "Partition",
    "Settings",
    "Side",
    "StateError",
    "bayesian_blocks",
    "histogram",
    "partition",
]

# Loaded on first use: Numba takes half a second to import, which `lastchange --help` need not pay.
_HOMES = {
    "Detector": "detector",
    "Fitness": "models.custom",
    "Settings": "settings",
    "bayesian_blocks": "bayesian",
    "histogram": "bayesian",
    "partition": "series",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
