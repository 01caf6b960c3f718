import asyncio
import contextlib

import pytest

from service.store.store import Store
from tests.support.processes import Redis


@pytest.fixture(scope="module")
def own_redis(tmp_path_factory):
    with contextlib.closing(Redis(tmp_path_factory.mktemp("store"))) as process:
        yield process.start()


@pytest.fixture
def with_store(own_redis):
    """Runs a coroutine function on an empty store."""
    own_redis.client.flushall()

    async def run(test):
        store = Store(own_redis.url)
        try:
            return await test(store)
        finally:
            await store.link.close()

    return lambda test: asyncio.run(run(test))
