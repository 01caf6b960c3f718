"""Incidents in the service: one process at a time follows the logs, groups, and saves the outcome."""

import asyncio
import logging
import time
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import orjson

from service.feed.feed import Feed
from service.feed.following import follow
from service.feed.messages import Message, Selection
from service.store.incidents import JOB, Edits, Incidents
from service.store.lease import Turn, lead
from service.store.summaries import summaries
from service.worker import metrics

from .change import Change
from .grouping import Grouper
from .incident import Document, Incident, Span
from .marks import Markers
from .options import Grouping
from .remarks import Remarks

logger = logging.getLogger("lastchange")

_PAUSE_SECONDS = 0.1  # between rounds, so that a storm is saved and published in a few large steps
_CLOCK_SECONDS = 2.0
# A feed hears of an incident again only when one of these has changed.
_NEWS = ("state", "streams", "summary", "markers", "muted")


async def keep_incidents(feed: Feed, remarks: Remarks, options: Grouping) -> None:
    async def work(turn: Turn) -> None:
        keeper = _Keeper(feed, remarks, turn)
        await keeper.load(options)
        await follow(feed, turn, Selection(), keeper.handle)

    await lead(feed.store.link, JOB, work)


class _Keeper:
    """One turn's work. Its place in the logs, its incidents and their messages are saved in one step."""

    def __init__(self, feed: Feed, remarks: Remarks, turn: Turn) -> None:
        self._link = feed.store.link
        self._remarks = remarks
        self._turn = turn
        self._shown: dict[int, Document] = {}  # each live incident as it was last saved
        self._markers = Markers()
        self._newest: dict[str, float] = {}
        self._clocks_due = 0.0

    async def load(self, options: Grouping) -> None:
        saved = await Incidents(self._link).load()
        self._sizes = saved.sizes
        self._grouper = Grouper(options, last_id=max(saved.sizes, default=0))

        def restore() -> None:
            incidents = []
            for document, span, texts in saved.live:
                self._shown[document["id"]] = document
                changes = [Change(orjson.loads(text)) for text in texts]
                incidents.append(Incident.restored(document, Span(**span), changes, options))
            minors = {key: Change(orjson.loads(text)) if text else None for key, text in saved.minors.items()}
            self._grouper.restore(incidents, minors)

        await asyncio.to_thread(restore)

    async def handle(self, messages: list[Message]) -> None:
        if not messages and not self._grouper.live:
            return
        # After the events, so that a mute which came before them is seen.
        self._grouper.mutes, markers, acknowledged = await asyncio.gather(
            self._remarks.mutes.read(), self._remarks.markers.read(), self._remarks.acknowledgements.read()
        )
        if not messages:  # a clock that is ahead of the events would age an incident before its time
            await self._read_clocks()
        told = {message.stream for message in messages if message.type in ("detected", "moved")}
        counters = {name for name, one in (await summaries(self._link, list(told))).items() if one.counter}
        edits = await asyncio.to_thread(self._group, messages, counters, markers, acknowledged)
        cursor = messages[-1].cursor if messages else ""
        if edits.commands:
            await self._turn.save(cursor, edits.commands)
            metrics.incidents.inc(edits.opened)
        elif cursor:
            self._turn.pass_to(cursor)
        if messages:
            await asyncio.sleep(_PAUSE_SECONDS)

    async def _read_clocks(self) -> None:
        if time.monotonic() < self._clocks_due:
            return
        self._clocks_due = time.monotonic() + _CLOCK_SECONDS
        clocks = await summaries(self._link, list(self._grouper.clocks()))
        self._newest = {name: one.last_time for name, one in clocks.items() if one.last_time is not None}

    def _group(
        self, messages: list[Message], counters: set[str], markers: Markers, acknowledged: Mapping[int, float]
    ) -> Edits:
        grouper, now, edits = self._grouper, time.time(), Edits(self._sizes)
        if any(message.type == "gap" for message in messages):
            metrics.incident_gaps.inc()
            logger.warning("some events left the log before they were grouped into incidents")
        for message in messages:
            if message.stream:
                grouper.take(
                    orjson.loads(message.text) | {"counter": message.stream in counters}, message.made
                )
        retired = grouper.tick(now, self._newest)
        remarked, self._markers = markers is not self._markers, markers
        for incident in (*retired, *grouper.live.values()):
            incident.acknowledged_at = acknowledged.get(incident.id, incident.acknowledged_at)
            if incident.resolved_at is None:
                changes = incident.changes.values()
                incident.muted = all(grouper.mutes.cover(change.stream, now) for change in changes)
            self._save(incident, edits, remarked)
        for incident in retired:
            edits.retire(incident.id)
            del self._shown[incident.id]
        minors = grouper.minors
        kept = {key: minors.get(key) for key in minors.unsaved if key in minors}
        edits.minors({key: change.fields if change else None for key, change in kept.items()}, minors.unsaved)
        minors.unsaved = set()
        edits.trim(grouper.live)
        return edits

    def _save(self, incident: Incident, edits: Edits, remarked: bool) -> None:
        before = self._shown.get(incident.id, {})
        marks = ("acknowledged_at", "resolved_at", "muted")
        altered = incident.unsaved or any(before[name] != getattr(incident, name) for name in marks)
        if not (altered or remarked):
            return
        document = incident.document(self._markers)
        if not altered and document["markers"] == before["markers"]:
            return
        document["revision"] = incident.revision = incident.revision + 1
        edits.incident(
            document, asdict(incident.span), {key: incident.changes[key].fields for key in incident.unsaved}
        )
        incident.unsaved.clear()
        self._shown[incident.id] = document
        for phase in _phases(before, document):
            edits.publish(phase, document)


def _phases(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    if not before:
        return ["opened", "resolved"] if after["state"] == "resolved" else ["opened"]
    if before["state"] != after["state"] != "open":
        return [after["state"]]
    return ["updated"] if any(before[name] != after[name] for name in _NEWS) else []
