"""A cluster of three masters, each with a replica."""

import contextlib

import pytest
from redis.crc import key_slot

from service.store.keys import shard_of
from tests.support.load import Load
from tests.support.processes import Server
from tests.support.streams import Stream
from tests.support.waiting import until


def owner(nodes, slot):
    for first, last, master, *_ in nodes[0].cluster("SLOTS"):
        if first <= slot <= last:
            return next(node for node in nodes if node.port == master[1])
    raise LookupError(slot)


def replica_of(nodes, master):
    return next(node for node in nodes if node.client.info("replication").get("master_port") == master.port)


def move_slot(nodes, slot):
    """A key at a time. Returns its new master."""
    source = owner(nodes, slot)
    target = next(node for node in nodes[:3] if node is not source)
    target.cluster("SETSLOT", slot, "IMPORTING", source.cluster("MYID"))
    source.cluster("SETSLOT", slot, "MIGRATING", target.cluster("MYID"))
    while keys := source.cluster("GETKEYSINSLOT", slot, 1):
        source.client.migrate("127.0.0.1", target.port, keys, 0, 10_000)
    for node in (target, source):
        node.cluster("SETSLOT", slot, "NODE", target.cluster("MYID"))
    return target


@pytest.fixture
def servers(nodes, tmp_path):
    flags = "--redis", nodes[0].url, "--cluster"
    with contextlib.ExitStack() as stack:
        servers = [stack.enter_context(contextlib.closing(Server(tmp_path / name, *flags))) for name in "ab"]
        for server in servers:
            server.spawn()
        yield [server.wait_until_ready() for server in servers]
        assert not any("Traceback" in server.output for server in servers)


def test_a_slot_moves_under_load(nodes, servers):
    slot = key_slot(shard_of("load.0").log)
    with Load(servers, streams=8) as load:
        load.wait_for_progress(400)
        target = move_slot(nodes, slot)
        load.wait_for_progress(400)
        load.assert_nothing_lost_or_repeated()
    assert target.cluster("COUNTKEYSINSLOT", slot) > 0
    assert all(master.client.dbsize() for master in nodes[:3])
    listed = servers[1].http.get("/v1/streams").json()["streams"]
    assert [entry["name"] for entry in listed] == load.names
    assert servers[1].http.delete("/v1/streams/load.0").status_code == 204


def test_a_master_is_lost_under_load(nodes, servers):
    """It is the node that the servers were given, and it holds some of the streams."""
    master, replica = nodes[0], replica_of(nodes, nodes[0])
    with Load(servers, streams=8) as load:
        assert any(owner(nodes, key_slot(shard_of(name).log)) is master for name in load.names)
        load.wait_for_progress(400)
        # Replication is asynchronous, so Redis itself may lose its last writes. Here it has none in flight.
        master.client.client_pause(60_000, all=False)
        offset = master.client.info("replication")["master_repl_offset"]
        until(lambda: replica.client.info("replication")["master_repl_offset"] >= offset)
        master.kill()
        until(lambda: replica.client.info("replication")["role"] == "master")
        load.wait_for_progress(400)
        load.assert_nothing_lost_or_repeated()
    with servers[0].subscribe(stream="quiet") as subscriber:
        Stream(servers[1], "quiet").put(silence_after=0.2)
        assert subscriber.next()["type"] == "silent"
