"""One receiver's notices of incidents, during one turn of its lease."""

import asyncio
import time
from collections.abc import Iterable
from functools import partial

import orjson

from service.feed.messages import Message, Selection
from service.incidents.marks import Mutes
from service.store.incidents import Document, Incidents
from service.store.lease import Turn

from .notices import Account
from .outlet import Outlet
from .receiver import Notice


class IncidentAlerts:
    def __init__(self, outlet: Outlet) -> None:
        self._outlet = outlet
        self._receiver, self._notes = outlet.receiver, outlet.notes
        self._incidents = Incidents(outlet.notes.link)
        self._selection = Selection(outlet.receiver.stream)
        self._accounts: dict[int, Account] = {}

    async def begin(self) -> None:
        """Start a turn from what was saved."""
        saved = await self._notes.accounts()
        self._accounts = {id: Account(**orjson.loads(text)) for id, text in saved.items()}

    async def hear(self, turn: Turn, message: Message) -> None:
        incident = orjson.loads(message.text)
        id = incident["id"]
        if await self._is_outdated(incident):
            return
        if id not in self._accounts and (incident["state"] != "resolved" or incident["phase"] == "opened"):
            self._accounts[id] = Account(message.id)
        if account := self._accounts.get(id):
            account.hear(incident, time.time(), self._receiver.wait)
            await turn.save(message.cursor, [self._notes.note_account(id, orjson.dumps(account))])

    async def send_due(self, turn: Turn) -> None:
        now = time.time()
        for id in [id for id, account in self._accounts.items() if account.due <= now]:
            if await self._review(id, self._accounts[id]):
                note = self._notes.note_account(id, orjson.dumps(self._accounts[id]))
            else:
                del self._accounts[id]
                note = self._notes.note_account(id, None)
            await turn.save(commands=[note])

    async def _is_outdated(self, news: Document) -> bool:
        """A review can be ahead of the log. Older news must not reopen an incident whose end it has told."""
        account = self._accounts.get(news["id"])
        if (account and not account.is_closed) or news["phase"] == "opened" or news["state"] == "resolved":
            return False
        return all(stored["state"] == "resolved" for stored in await self._incidents.documents([news["id"]]))

    async def _review(self, id: int, account: Account) -> bool:
        """Send what is due, of the incident as it is now. Returns whether the account is still needed."""
        incident = next(iter(await self._incidents.documents([id])), None)
        if incident is None:
            return False
        if incident["state"] == "open" and id in await self._outlet.remarks.acknowledgements.read():
            incident["state"] = "acknowledged"
        names, mutes = await self._incidents.streams(id), await self._outlet.remarks.mutes.read()
        streams, now = await asyncio.to_thread(self._audible, names, mutes), time.time()
        was_closed, phase = account.is_closed, account.review(incident, streams, now)
        if phase and (phase != "repeated" or self._receiver.forgets):
            account.record(phase, incident, streams, now)
            link = self._outlet.link(f"incident={id}")
            notice = Notice(f"{account.id}-{account.notices}", phase, incident, link, account)
            await self._outlet.sender.send(partial(self._receiver.post_notice, notice))
        # An end is sent twice to a receiver that may have taken it for a time still to come.
        return not account.is_closed or (self._receiver.forgets and not was_closed and phase is not None)

    def _audible(self, names: Iterable[str], mutes: Mutes) -> int:
        now = time.time()
        return sum(self._selection.matches(name) and not mutes.cover(name, now) for name in names)
