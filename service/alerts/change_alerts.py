"""One receiver's alerts of single events."""

import time
from functools import partial
from typing import Any
from urllib.parse import quote

import orjson

from service.feed.messages import Message
from service.store.lease import Turn
from service.store.summaries import summaries

from .outlet import Outlet
from .receiver import Alert

# A change's note is the time at which the receiver was told of it, or one of these.
_UNTOLD = 0.0  # the receiver's `types` leave detections out
_TOO_MINOR = -1.0  # for its `severity`, so far


class ChangeAlerts:
    def __init__(self, outlet: Outlet) -> None:
        self._outlet = outlet
        self._receiver, self._notes = outlet.receiver, outlet.notes

    async def deal_with(self, turn: Turn, message: Message) -> None:
        event = orjson.loads(message.text)
        del event["cursor"]
        kind, stream, change, live = message.type, message.stream, event["change"], not event["backfill"]
        noted: float | None = _UNTOLD
        if change is not None and not (live and kind == "detected"):
            noted = await self._notes.told(stream, change)
        if noted is None:  # the change is history, was muted, or is older than the receiver
            return
        # For a receiver that takes only major changes, one begins when it grows major.
        begins = live and (kind == "detected" or (kind == "moved" and noted == _TOO_MINOR))
        held = message.is_minor and self._receiver.severity == "major" if begins else noted == _TOO_MINOR
        wanted = self._receiver.wants(kind) or (begins and self._receiver.wants("detected"))
        muted = live and not held and await self._is_muted(message, event)
        if sent := live and wanted and not held and not muted:
            rate = change is not None and (await summaries(self._notes.link, [stream]))[stream].counter
            alert = Alert(message.id, event, self._link_to(event), max(noted, _UNTOLD), rate, begins)
            await self._outlet.sender.send(partial(self._receiver.post, alert))
        notes = []
        if begins and not muted:
            told = _TOO_MINOR if held else time.time() if sent else _UNTOLD
            notes.append(self._notes.note_change(stream, change, told))
        elif begins or kind in ("detected", "retracted", "final"):  # a stream created again reuses ids
            notes.append(self._notes.note_change(stream, change, None))
        if sent or notes:
            await turn.save(message.cursor, notes)

    async def _is_muted(self, message: Message, event: dict[str, Any]) -> bool:
        """A mute also holds back what was already waiting, but leaves no alert firing."""
        mutes, times = await self._outlet.remarks.mutes.read(), (event["time"], message.made, time.time())
        return mutes.cover(message.stream, *times) and not self._receiver.resolves(message.type)

    def _link_to(self, event: dict[str, Any]) -> str:
        chart = f"stream={quote(event['stream'], safe='')}"
        return self._outlet.link(chart if event["change"] is None else f"{chart}&at={event['time']:.0f}")
