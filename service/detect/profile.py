"""What a stream's settings mean for its points: which it takes, and how long each takes."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from service.contract import limits
from service.contract.settings import LIVE_SETTINGS, StreamSettings
from streaming_core.arrays import F64
from streaming_core.engine import MAX_CANDIDATES, max_candidates_for
from streaming_core.errors import InputError
from streaming_core.models import model_named
from streaming_core.points import gather
from streaming_core.sensitivity import penalty_for
from streaming_core.settings import LARGEST, seconds

from .counter import check_totals, takes_increases
from .frame import Frame
from .intake import Batch, clock

# A model of more than one mean cannot prune as well, or at all, and takes up to so many times longer a point.
_SLOWER = 100


@dataclass(frozen=True, slots=True)
class Profile:
    settings: StreamSettings
    least: float  # of a value
    most: float
    counter: bool
    takes_increases: bool
    times_only: bool
    holds: bool
    one_mean: bool

    def effort(self, channels: int) -> int:
        """The longest that a point may take, in points of the default model: about a microsecond."""
        if self.one_mean and channels <= 1:
            return 1
        return _SLOWER * max((self.settings.max_candidates or 0) // MAX_CANDIDATES, 1)


@lru_cache(maxsize=1024)
def profile_of(settings: StreamSettings) -> Profile:
    model, counter = model_named(settings.model), settings.counter
    return Profile(
        settings,
        least=0.0 if counter or model.counted else -LARGEST,
        most=1.0 if model.column == "trials" else LARGEST,
        counter=counter,
        takes_increases=counter and takes_increases(settings),
        times_only=model.times_alone,
        holds=bool(settings.lateness),
        one_mean=model.one_mean,
    )


def check_batch(settings: StreamSettings, batch: Batch, now: float) -> Batch:
    """The service's own rules for points that suit the model."""
    if len(batch.points) and (last := clock(batch.points)[0][-1]) > now + limits.FUTURE_SECONDS:
        reason = f"{last:.0f} s is more than a day in the future; check the sender's clock and time_unit"
        raise InputError("time", reason)
    if settings.counter:
        check_totals(batch.points.values)
        if not batch.timed and len(batch.points) > 1:
            raise InputError("time", "a counter's rate needs a time for each point of a batch")
    return batch


def check_frame(frame: Frame, profiles: list[Profile]) -> tuple[F64, dict[int, InputError]]:
    """Of a frame that was decoded without its streams' settings: the values, and the refused series.

    A stream of times alone takes each sample as one event.
    """
    values, sizes, refused = frame.values, frame.sizes, {}
    if events := [place for place, profile in enumerate(profiles) if profile.times_only]:
        values = values.copy()
        for place in events:
            values[frame.offsets[place] : frame.offsets[place + 1]] = 1.0
    least = np.repeat([profile.least for profile in profiles], sizes)
    most = np.repeat([profile.most for profile in profiles], sizes)
    wrong = np.flatnonzero((values[:, 0] < least) | (values[:, 0] > most))
    for place in set((np.searchsorted(frame.offsets, wrong, "right") - 1).tolist()):
        try:  # for the usual words
            points, _ = gather(profiles[place].settings, frame.series(place).values)
            check_totals(points.values)
        except InputError as error:
            refused[place] = error
    return values, refused


def fixed_settings(current: StreamSettings, wanted: StreamSettings, channels: int) -> list[str]:
    """The settings in which `wanted` differs so that a stream's cells would. With no channels it has none."""
    if not channels:
        return []
    old, new = _meaning(current, channels), _meaning(wanted, channels)
    names = (
        StreamSettings.model_fields.keys() - LIVE_SETTINGS - {name for name in old if old[name] == new[name]}
    )
    return sorted(name for name in names if getattr(wanted, name) != getattr(current, name))


def _meaning(settings: StreamSettings, channels: int) -> dict[str, object]:
    """What the engine makes of the settings that can be written in several ways."""
    penalty, season = penalty_for(settings, settings.model, channels), settings.given_season
    model = model_named(settings.model)
    return {
        "penalty": penalty,
        "false_alarm_every": penalty,
        "sigma": settings.sigma or 1.0,
        "min_size": settings.min_size or model.least_size,
        "max_candidates": max_candidates_for(settings, model),
        "season": (seconds(season), "s") if isinstance(season, str) else settings.season,
    }
