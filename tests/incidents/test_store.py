"""The lease and the bounds, on a real Redis."""

import asyncio
import contextlib

import pytest

from service.incidents.marks import Markers
from service.store import incidents
from service.store.incidents import JOB, Edits, Incidents
from service.store.lease import Command, Turn, prefix_of
from service.store.link import Link
from service.store.shelf import Shelf


@pytest.fixture
def run(start_redis):
    """Run a coroutine with a link to an empty Redis."""
    url = start_redis().url

    async def with_link(test):
        link = Link(url)
        try:
            await test(link)
        finally:
            await link.close()

    return lambda test: asyncio.run(with_link(test))


def test_a_save_counts_once_and_only_under_the_lease(run):
    async def test(link):
        count, call, sent = Command("INCR", prefix_of("job") + b"count"), link.call, []

        async def twice(*command):
            sent.append(command)
            await call(*command)
            return await call(*command)

        async def work(turn):
            await Turn(link, "job").run(pytest.fail)
            link.call = twice
            await turn.save("first", [count])
            link.call = call
            await turn.save("second", [count])
            await call(*sent[-1])  # a call that was slow to arrive
            await call("DEL", prefix_of("job") + b"lease")
            await turn.save("third", [count])

        with contextlib.suppress(Exception):
            await Turn(link, "job").run(work)
        assert await link.call("MGET", count.key, prefix_of("job") + b"cursor") == [b"2", b"second"]

    run(test)


def test_a_turn_ends_when_redis_has_lost_one_of_its_saves(run):
    async def test(link):
        lease, saved = prefix_of("job") + b"lease", []

        async def work(turn):
            before = await link.call("GET", lease)
            await turn.save("first")
            saved.append("first")
            await link.call("SET", lease, before)  # as on a replica that was behind
            await turn.save("second")
            saved.append("second")

        with contextlib.suppress(Exception):
            await Turn(link, "job").run(work)
        assert saved == ["first"]

    run(test)


def test_the_oldest_incidents_that_are_over_make_room(run, monkeypatch):
    monkeypatch.setattr(incidents, "_KEPT", 4)
    monkeypatch.setattr(incidents, "_KEPT_CHANGES", 10)

    async def test(link):
        sizes = {}

        async def add(turn, id, size):
            edits = Edits(sizes)
            edits.incident({"id": id, "change_count": size}, {}, {f"1:s{n}": {"n": n} for n in range(size)})
            edits.trim(live={1})
            await turn.save(commands=edits.commands)
            return await Incidents(link).ids()

        async def work(turn):
            assert [await add(turn, id, 1) for id in range(1, 7)][-1] == [6, 5, 4, 1]
            assert await add(turn, 7, 8) == [7, 6, 1]

        await Turn(link, JOB).run(work)
        assert len(await link.call("KEYS", "*:changes:*")) == 3

    run(test)


def test_a_full_shelf_drops_its_oldest_or_refuses(run):
    async def test(link):
        markers, mutes = Shelf(link, "a", Markers, 2), Shelf(link, "b", list, 2, drop_oldest=False)
        for time in range(3):
            await markers.add({"time": time})
        assert await markers.items() == [{"id": 2, "time": 1}, {"id": 3, "time": 2}]
        assert [bool(await mutes.add({"n": n})) for n in range(3)] == [True, True, False]
        assert await mutes.add({"n": 3}, removing=[1]) == {"id": 3, "n": 3}

    run(test)
