"""A receiver that reads the log of incidents long after it was written, as when it has been down."""

import asyncio
import contextlib

import orjson
import pytest

from service.alerts import KINDS
from service.alerts.incident_alerts import IncidentAlerts
from service.alerts.outlet import Outlet
from service.alerts.sending import Sender
from service.feed.messages import Message
from service.incidents.grouping import Grouper
from service.incidents.marks import Markers
from service.incidents.options import Grouping
from service.incidents.remarks import Remarks
from service.store.incidents import JOB, Edits
from service.store.lease import Turn
from service.store.link import Link
from service.store.receivers import Notes
from tests.incidents.events import detected


class Story:
    """One incident, saved at each step. The receiver hears of a step only when the test says so."""

    def __init__(self, link, turn, alerts):
        self._link, self._turn, self._alerts = link, turn, alerts
        grouper = Grouper(Grouping())
        grouper.take(detected("cpu", 1000), 1000)
        [self._incident] = grouper.live.values()

    async def step(self, phase):
        incident, edits = self._incident, Edits({})
        incident.resolved_at = 2000 if phase == "resolved" else None
        document = incident.document(Markers())
        edits.incident(document, {}, {key: change.fields for key, change in incident.changes.items()})
        await Turn(self._link, JOB).run(lambda turn: turn.save(commands=edits.commands))
        return Message("incident", "", phase, "", orjson.dumps({"phase": phase, **document}).decode())

    async def hear(self, *messages):
        for message in messages:
            await self._alerts.hear(self._turn, message)
        await self._alerts.send_due(self._turn)


@pytest.fixture
def posts_after(start_redis, inbox, name):
    """What a receiver of some kind has been sent once a story is told."""

    async def run(url, kind, tell):
        given = {"secret": "whsec_" + "a" * 32} if kind == "webhook" else {}
        receiver = KINDS[kind](name="late", kind=kind, url=f"{inbox.url}/{name}", wait=0, **given)
        link, sender = Link(url), Sender(receiver)
        notes = Notes(link, receiver.name)
        alerts = IncidentAlerts(Outlet(receiver, sender, notes, Remarks(link), ""))
        async with contextlib.aclosing(sender):
            await Turn(link, notes.job).run(lambda turn: tell(Story(link, turn, alerts)))
        await link.close()
        return inbox.accepted(f"/{name}" if kind == "webhook" else f"/{name}/api/v2/alerts")

    return lambda kind, tell: asyncio.run(run(start_redis().url, kind, tell))


async def ends_before_its_update_is_heard(story):
    opened, updated, resolved = [await story.step(phase) for phase in ("opened", "updated", "resolved")]
    await story.hear(opened)
    await story.hear(updated, resolved)


def test_an_end_is_told_once_though_older_news_is_heard_after_it(posts_after):
    assert [one["phase"] for one in posts_after("webhook", ends_before_its_update_is_heard)] == ["resolved"]


def test_older_news_does_not_fire_an_alert_anew(posts_after):
    posts = posts_after("alertmanager", ends_before_its_update_is_heard)
    assert len({(alert["startsAt"], alert["endsAt"]) for [alert] in posts}) == 1


def test_one_that_has_opened_again_is_told_again(posts_after):
    async def tell(story):
        for phase in ("opened", "resolved", "updated"):
            await story.hear(await story.step(phase))

    assert [one["phase"] for one in posts_after("webhook", tell)] == ["opened", "resolved", "opened"]
