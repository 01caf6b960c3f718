import contextlib

import pytest

from tests.support.processes import Redis, Server, free_port
from tests.support.proxy import LossyProxy
from tests.support.waiting import until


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


@pytest.fixture
def nodes(tmp_path):
    """A cluster: three masters, then a replica of each."""
    with contextlib.ExitStack() as stack:
        nodes, buses = [], [free_port() for _ in range(6)]
        for number, bus in enumerate(buses):
            flags = "--cluster-enabled", "yes", "--cluster-port", bus, "--cluster-node-timeout", 2000
            node = Redis(tmp_path / f"node{number}", *flags, "--repl-diskless-sync-delay", 0)
            nodes.append(stack.enter_context(contextlib.closing(node)).start())
            node.cluster("SET-CONFIG-EPOCH", number + 1)
        for number, master in enumerate(nodes[:3]):
            master.cluster("ADDSLOTSRANGE", 16384 * number // 3, 16384 * (number + 1) // 3 - 1)
        for node in nodes[1:]:
            node.cluster("MEET", "127.0.0.1", nodes[0].port, buses[0])
        until(lambda: all(node.cluster("NODES").count(b"master") == 6 for node in nodes))
        for master, replica in zip(nodes[:3], nodes[3:], strict=True):
            replica.cluster("REPLICATE", master.cluster("MYID"))
        until(
            lambda: all(node.client.info("replication")["master_link_status"] == "up" for node in nodes[3:])
        )
        until(lambda: all(node.cluster("NODES").count(b"slave") == 3 for node in nodes))
        until(lambda: all(b"cluster_state:ok" in node.cluster("INFO") for node in nodes))
        yield nodes
