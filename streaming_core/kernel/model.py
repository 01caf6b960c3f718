"""What a model supplies to the recurrence.

A model describes any run of cells by a *summary*: a few floats, of which the first is the run's
fitness. The functions below are compiled and get pointers to summaries, and to the model's
*memory*, floats that last for the life of the stream and are saved with it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from streaming_core.arrays import F64
from streaming_core.results import Cycle, Level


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
    def timezone(self) -> str | None: ...
    @property
    def prior(self) -> tuple[float, float] | None: ...


FIT = 0  # in every summary
CHANNELS = 0  # in every memory; the model's own floats follow
# In a point. Each channel has a value and then a weight (NaN if not given). `cell` may write EXPECTED.
# BULK_AT is the address of the stream's bulk, and ZONE_AT that of its time zone's table, or 0 for UTC.
TIME, FINE, EXPECTED, BULK_AT, ZONE_AT, VALUE = range(6)
POSITIVE = 5e-324  # as a floor


@dataclass
class Saved:
    """A stream as it was loaded, for an upgrade to change in place or to replace table by table."""

    tables: dict[str, F64]
    """`memory`, whole and flat; and `scalars`, `tile`, `nodes` and `changes`, as `layout` saves them."""
    channels: int
    settings: ModelSettings
    fresh: F64
    """The memory of a new stream, in the present version."""
    bulk: F64 | None = None
    """For an upgrade to start the bulk with."""


Upgrade = Callable[[Saved], None]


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
    squares: bool = False
    """Its `join` is that of `kernel.means`, but for further floats that it `carried` along."""
    plain_cells: bool = False
    """A cell is just a value and its weight, as in `gaussian`, so the kernel can make it without a call."""
    explain: Callable[[Floats, Floats, Floats, Floats], None] | None = None
    """(report, before, after, memory): add to the `kernel.report` of a change, or correct it."""
    judge: Callable[[Floats, int, int, int], int] | None = None
    """(head, row of changes, occasion, the usual verdict): the model's own verdict on whether a change
    is told. It may write to the change's report, and set its REVIEW_AT. See `kernel.telling`."""
    after_cell: Callable[[Floats], None] | None = None
    """(head): called when a cell is solved and its events are logged. It may log events of its own.
    Without it, `cell` may run a tile ahead of the other functions, so those must not read memory
    that `cell` changes; with it, cells go one at a time."""
    slack: float = 0.0
    """The most by which one block can be fitter than its two parts; infinite if unknown."""
    memory: Callable[[ModelSettings, int, float], list[float] | F64] = lambda settings, channels, penalty: []
    """(settings, channels, penalty): the model's own floats at the start of a stream."""
    most_bulk: int = 0
    """The most float32 that a channel keeps beside the memory. Only slices that change are saved again."""
    bulk_needed: Callable[[F64], float] = lambda memory: 0.0
    """(memory): how many of them a loaded stream needs. From then on `after_cell` raises BULK_NEEDED."""
    upgrades: tuple[Upgrade, ...] = ()
    """One for each change to the saved memory or summaries, oldest first."""
    is_sound: Callable[[F64, F64], bool] = lambda memory, fresh: True
    """(memory, that of a new stream): whether every index and count in a loaded memory is safe to use."""
    floors: tuple[float, ...] = (POSITIVE,)
    """The least values of a loaded summary's first floats after the fitness, for `describe` to rely on."""
    cycle: Callable[[F64], Cycle | None] = lambda memory: None
    """(memory): the cycle that the stream follows now."""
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
