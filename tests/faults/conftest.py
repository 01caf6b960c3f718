import contextlib

import pytest

from tests.support.processes import Redis, Server
from tests.support.proxy import LossyProxy


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    """Each module has its own, to mistreat."""
    with contextlib.closing(Redis(tmp_path_factory.mktemp("redis"))) as process:
        yield process.start()


@pytest.fixture(scope="module")
def server(redis, tmp_path_factory):
    with contextlib.closing(Server(tmp_path_factory.mktemp("server"), "--redis", redis.url)) as process:
        yield process.start()
        assert "Traceback" not in process.output


@pytest.fixture
def proxy(redis):
    with contextlib.closing(LossyProxy(redis)) as proxy:
        yield proxy
