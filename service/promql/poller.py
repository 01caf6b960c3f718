"""Following one query: its history first, and then each step once it is complete.

Steps lie at multiples of `every`, and the place is saved after their points are. So a page that a kill
makes us ask for twice brings only points that its streams already have, and those are skipped.
"""

import asyncio
import contextlib
import logging
import time
from collections.abc import Sequence
from typing import NamedTuple

from service.commit.fleets import Fleets
from service.store import queries
from service.store.lease import Turn, lead
from service.store.link import Link
from service.store.queries import Status
from service.worker import metrics
from service.worker.threads import Threads
from service.worker.throttle import Throttle

from .asking import Answer, Asker, Failed, Refused, TooSlow
from .decoding import decode
from .query import Query

logger = logging.getLogger("lastchange")

_FIRST_PAGE, _LONGEST_PAGE = 100, 10_000  # steps; Prometheus refuses more than 11,000
_SAMPLES_A_PAGE = 100_000  # about 3 MB of JSON
_NEWS_MS = 86_400_000  # after a longer outage, the steps before the last day notify no one
_FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 30.0
_WARNING_SECONDS = 60


class _Place(NamedTuple):
    """In Unix milliseconds."""

    done: int  # steps up to here are stored
    history_end: int  # steps up to here are backfill

    def __str__(self) -> str:
        return f"{self.done} {self.history_end}"


async def poll(query: Query, link: Link, fleets: Fleets, threads: Threads) -> None:
    """For ever, in whichever process holds the query's lease."""
    warnings = Throttle(_WARNING_SECONDS)

    async def work(turn: Turn) -> None:
        status = await queries.load_status(link, query.name)
        async with contextlib.aclosing(Asker(query, threads)) as asker:
            await _Poller(query, turn, status, asker, fleets, threads, warnings).run()

    await lead(link, queries.job_of(query.name), work)


class _Poller:
    def __init__(
        self,
        query: Query,
        turn: Turn,
        status: Status,
        asker: Asker,
        fleets: Fleets,
        threads: Threads,
        warnings: Throttle,
    ) -> None:
        self._query, self._turn, self._status = query, turn, status
        self._asker, self._fleets, self._threads, self._warnings = asker, fleets, threads, warnings
        self._step = query.step_ms
        self._page_steps = _FIRST_PAGE
        self._known = set[str]()  # the streams of the last page
        self._failing = metrics.failing_queries.labels(query.name)
        self._warned = False
        newest = self._newest_complete(time.time())
        first_place = _Place(newest - round(1000 * query.history), newest)
        self._place = _Place(*map(int, turn.place.split())) if turn.place else first_place

    async def run(self) -> None:
        pause = _FIRST_PAUSE
        try:
            while True:
                first = (self._place.done // self._step + 1) * self._step
                while (early := first / 1000 + self._query.settling_seconds - time.time()) > 0:
                    await asyncio.sleep(early + 0.001)
                try:
                    await self._advance(first)
                    pause = _FIRST_PAUSE
                except Failed as failure:
                    await self._record(str(failure))
                    await asyncio.sleep(pause)
                    pause = min(2 * pause, _LONGEST_PAUSE)
        finally:
            self._failing.set(0)

    async def _advance(self, first: int) -> None:
        """Store the page that starts at this step, or find out that it must be shorter."""
        newest = max(self._newest_complete(time.time()), first)
        last = min(first + (self._page_steps - 1) * self._step, newest)
        history_end = max(self._place.history_end, newest - _NEWS_MS) // self._step * self._step
        if backfill := first <= history_end:
            last = min(last, history_end)
        try:
            answer = await self._asker.ask(first, last)
        except (Refused, TooSlow) as failure:
            self._page_steps = max((last - first) // self._step // 2, 1)
            if isinstance(failure, TooSlow) or first == newest:
                raise
            if first < last:
                return
            if (passed := await self._ask_again_or_skip(first, newest)) is None:
                return
            answer = passed
        await self._store(answer, first, last, backfill)

    async def _ask_again_or_skip(self, step: int, newest: int) -> Answer | None:
        """One step's data can defeat a sound query, as when a join meets duplicates. It must not stop us."""
        # If the newest fails too, the query is at fault, and nothing is skipped.
        await self._asker.ask(newest, newest)
        try:
            return await self._asker.ask(step, step)
        except Refused as failure:
            self._place = self._place._replace(done=step)
            moment = time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime(step // 1000))
            await self._record(f"the step of {moment} UTC is skipped, since {failure}")
            return None

    async def _store(self, answer: Answer, first: int, last: int, backfill: bool) -> None:
        # Asked about its future, a server repeats its newest samples.
        if (behind := time.time() - answer.asked_at) > 0:
            last = min(last, self._newest_complete(answer.asked_at))
        if last < first:
            await self._record(None, [f"its clock is {behind:.0f} s behind ours, so steps come that late"])
            await asyncio.sleep(min(self._query.every, _LONGEST_PAUSE))
            return
        if self._status.last_step is None:  # so that a successor starts where we did
            await self._turn.save(str(self._place))
        page = await self._threads.run_if(
            answer.heavy, decode, self._query, answer.results, first / 1000, last / 1000, self._known
        )
        self._known = set(page.decoded.frame.names)
        skipped = await self._fleets.absorb(page.decoded, backfill=backfill)
        refused = "its streams refused some points; the log says why" if skipped["refused"] else None
        self._place = self._place._replace(done=last)
        self._status.series, self._status.last_step = len(self._known), last / 1000
        fitting = _SAMPLES_A_PAGE // max(len(answer.results), 1)
        self._page_steps = max(min(2 * self._page_steps, fitting, _LONGEST_PAGE), 1)
        await self._record(page.trouble or refused, answer.warnings)

    async def _record(self, error: str | None, warnings: Sequence[str] = ()) -> None:
        """Save the place, and tell the log, the metrics and the dashboard how it went."""
        name, status = self._query.name, self._status
        status.state = "failing" if error else "ok"
        status.error, status.warnings, status.checked_at = error, list(warnings), time.time()
        metrics.polls.labels(name, "failed" if error else "ok").inc()
        self._failing.set(bool(error))
        if error and self._warnings.allows():
            self._warned = True
            logger.warning("query %s: %s", name, error)
        elif not error and self._warned:
            self._warned = False
            logger.warning("query %s works again", name)
        # Until a step is stored there is no place, so a mended url or a longer `history` starts afresh.
        place = "" if status.last_step is None else str(self._place)
        await self._turn.save(place, [queries.saving(name, status)])

    def _newest_complete(self, now: float) -> int:
        return int(1000 * (now - self._query.settling_seconds)) // self._step * self._step
