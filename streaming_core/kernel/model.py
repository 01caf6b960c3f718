"""What a model supplies to the recurrence.

A model describes any run of cells by a *summary*: a few floats, of which the first is the run's
fitness. The functions below are compiled and get pointers to summaries, and to the model's
*memory*, floats that last for the life of the stream and are saved with it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from streaming_core.arrays import F64
from streaming_core.results import Level


class Floats(Protocol):
    """A pointer to float64, inside compiled code."""

    def __getitem__(self, index: int, /) -> float: ...
    def __setitem__(self, index: int, value: float, /) -> None: ...


class ModelSettings(Protocol):
    """The settings that a model may read."""

    @property
    def sigma(self) -> float | None: ...
    @property
    def season(self) -> int | str | None: ...
    @property
    def prior(self) -> tuple[float, float] | None: ...


FIT = 0  # in every summary
CHANNELS = 0  # in every memory; the model's own floats follow
TIME, FINE, VALUE = range(3)  # in a point; each channel has a value and then a weight (NaN if not given)


@dataclass(frozen=True)
class Model:
    name: str
    width: int
    """Floats in a summary for each channel, beside the fitness."""
    cell: Callable[[Floats, Floats, Floats], float]
    """(summary, point, memory): summarise a point as a cell. Returns the part of its fitness that
    no partition changes, which summaries leave out; or NaN if the point closes no cell."""
    join: Callable[[Floats, Floats, Floats, Floats], None]
    """(out, earlier, later, memory): summarise two neighbouring runs as one. `out` may be either."""
    levels: Callable[[Floats, Floats, Floats, Floats], int]
    """(out, before, after, memory): write each channel's level before and after a change, and
    return the channel that changed most."""
    describe: Callable[[list[float], F64, float, float], tuple[Level, dict[str, Level]]]
    """(summary, memory, start time, end time): a block's level and parameters, in the user's units."""
    beaten: Callable[[Floats, float, Floats, float, Floats], bool] | None = None
    """(summary, lead, older summary, its lead, memory): is this candidate never again better than
    both an older one and the newest? A lead is over the newest. See `kernel.pruning`."""
    one_mean: bool = False
    """With one channel, summaries start as those of `kernel.means`, and the fitness is the greatest
    log-likelihood over that mean. Such a model needs no `beaten`; see `kernel.hull`."""
    plain_cells: bool = False
    """A cell is just a value and its weight, as in `gaussian`, so the kernel can make it without a call."""
    quiet_drift: bool = False
    """Tell only of the first steps of a staircase that a steady drift makes."""
    slack: float = 0.0
    """The most by which one block can be fitter than its two parts; infinite if unknown."""
    memory: Callable[[ModelSettings, int, float], list[float]] = lambda settings, channels, penalty: []
    """(settings, channels, penalty): the model's own floats at the start of a stream."""
    variant: Callable[[ModelSettings], "Model | None"] = lambda settings: None
    """Another model that stands in for this one under some settings."""
    score: Callable[[F64], None] | None = None
    """For a fitness in Python: fill in the fitness of many summaries, which `join` leaves out."""
    prepare: Callable[[F64, F64], F64] | None = None
    """For a fitness in Python: (values, times) to the values that `cell` gets."""
    settings: tuple[str, ...] = ()
    column: str | None = None  # what a point may carry beside its value: sigma, exposure or trials
    least_size: int = 1
    least_prior: float = -1e15
    counted: bool = False
    times_alone: bool = False
    multichannel: bool = False
    inputs: int = 1  # values that `prepare` makes of each channel
