import contextlib
import itertools
import signal
import uuid

import pytest

pytest.register_assert_rewrite("tests.support")

from tests.integrations.peers import Inbox  # noqa: E402
from tests.support.processes import Redis, Server  # noqa: E402

# A shell's background job ignores Ctrl-C, and the commands that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@contextlib.contextmanager
def _running(process):
    with contextlib.closing(process):
        yield process.start()


@pytest.fixture(scope="session")
def redis(tmp_path_factory):
    """The Redis of `server` and `replica`."""
    with _running(Redis(tmp_path_factory.mktemp("redis"))) as process:
        yield process


@pytest.fixture(scope="session")
def server(redis, tmp_path_factory):
    """Shared by all tests, so keep to the streams of `name`."""
    with _running(Server(tmp_path_factory.mktemp("server"), "--redis", redis.url)) as process:
        yield process
        assert "Traceback" not in process.output


@pytest.fixture(scope="session")
def replica(redis, tmp_path_factory):
    """A second server on the same Redis. It has no cache, so it loads a stream for every write."""
    flags = "--redis", redis.url, "--cache-mb", "0"
    with _running(Server(tmp_path_factory.mktemp("replica"), *flags)) as process:
        yield process
        assert "Traceback" not in process.output


@pytest.fixture(scope="session")
def inbox():
    """A receiver that records. Shared by all tests, so keep to a path of your own."""
    with contextlib.closing(Inbox()) as inbox:
        yield inbox


@pytest.fixture
def name():
    """A stream's name, or the start of several, that no other test uses."""
    return f"test-{uuid.uuid4().hex[:12]}"


@pytest.fixture
def start_process(tmp_path):
    """Start a Server or a Redis for this test alone."""
    numbers = itertools.count()
    with contextlib.ExitStack() as stack:

        def start(kind, *flags, **options):
            folder = tmp_path / f"{kind.__name__.lower()}{next(numbers)}"
            return stack.enter_context(_running(kind(folder, *flags, **options)))

        yield start


@pytest.fixture
def start_server(start_process):
    return lambda *flags, **options: start_process(Server, *flags, **options)


@pytest.fixture
def start_redis(start_process):
    return lambda *flags, **options: start_process(Redis, *flags, **options)
