"""What a request holds for the write path. How its points are read can depend on their streams' settings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from service.contract.labels import Labels
from service.contract.settings import DEFAULTS, StreamSettings
from service.detect.frame import Frame, take
from service.detect.intake import Parcel, frames_of
from service.detect.profile import Profile, check_frame
from streaming_core.errors import InputError

Reader = Callable[[Profile], Parcel]  # it checks what it returns
Read = tuple[list[Frame], dict[str, InputError]]


class Source(Protocol):
    @property
    def names(self) -> list[str]: ...

    def suggest(self, name: str) -> StreamSettings | None:
        """The settings of a new stream, before the rules. None if there is nothing to create it with."""

    def read(self, names: list[str], profiles: list[Profile]) -> Read:
        """Checked frames of some of its streams, in the order of `names`; and the streams that it refuses."""


@dataclass(slots=True)
class Parcels:
    """The points of a JSON or text body, a stream at a time."""

    readers: Mapping[str, Reader]
    labels: Mapping[str, Labels] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return list(self.readers)

    def suggest(self, name: str) -> StreamSettings:
        return DEFAULTS

    def read(self, names: list[str], profiles: list[Profile]) -> Read:
        parcels, refused = {}, {}
        for name, profile in zip(names, profiles, strict=True):
            try:
                parcels[name] = self.readers[name](profile)
            except InputError as error:
                refused[name] = error
        frames = frames_of(parcels)
        for frame in frames if self.labels else ():
            frame.labels = {
                at: self.labels[name] for at, name in enumerate(frame.names) if name in self.labels
            }
        return frames, refused


@dataclass(slots=True)
class Fleet:
    """A frame that a protocol's decoder made."""

    frame: Frame
    settings_for: Callable[[int], StreamSettings]  # by a series' place

    @property
    def names(self) -> list[str]:
        return self.frame.names

    def size_of(self, name: str) -> int:
        place = self.frame.places[name]
        return int(self.frame.offsets[place + 1] - self.frame.offsets[place])

    def suggest(self, name: str) -> StreamSettings | None:
        return self.settings_for(self.frame.places[name]) if self.size_of(name) else None

    def read(self, names: list[str], profiles: list[Profile]) -> Read:
        frame = self.frame
        if names != frame.names:
            frame = take(frame, np.array([frame.places[name] for name in names], np.int64))
        values, refused = check_frame(frame, profiles)
        frame = replace(frame, values=values)
        if refused:
            frame = take(frame, np.delete(np.arange(len(names)), list(refused)))
        return [frame], {names[place]: error for place, error in refused.items()}
