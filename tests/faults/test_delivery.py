"""Alerts and remote write with several replicas, on a cluster, and through trouble in Redis."""

import contextlib
import signal
import ssl

import pytest
import trustme

from service.store.keys import shard_of
from tests.integrations.changes import BLIP, RETURN, STEPS, identities, kinds, of_types, stream_on
from tests.integrations.peers import Inbox, metadata, packed, remote_write, series
from tests.integrations.recipes import config_flags, webhook
from tests.support.streams import Stream, assert_problem
from tests.support.waiting import until

DELIVERED = 'lastchange_deliveries_total{receiver="hook",result="delivered"}'


@pytest.fixture
def inbox():
    with contextlib.closing(Inbox()) as inbox:
        yield inbox


@pytest.fixture
def flags(inbox, tmp_path):
    return config_flags(tmp_path, webhook("hook", f"{inbox.url}/hook"))


def send_steps(server, *names):
    events = [event for name in names for event in stream_on(server, name).send(STEPS)["events"]]
    return identities(of_types(events, "detected"))


def by_stream(events):
    """The sort is stable, so each stream's order shows."""
    return sorted(events, key=lambda identity: identity[0])


def test_one_replica_at_a_time_delivers_on_a_cluster(nodes, start_server, flags, inbox):
    servers = [start_server("--redis", nodes[0].url, "--cluster", "--workers", n, *flags) for n in (1, 2)]
    first, second = servers  # the first had the time to take the lease
    expected = send_steps(second, *(f"a{number:02}" for number in range(20)))
    assert by_stream(identities(inbox.wait("/hook", 60))) == expected
    until(lambda: first.metric(DELIVERED) == 60)
    assert second.metric(DELIVERED) == 0

    inbox.replies["/hook"].append((None, {}))
    blip = stream_on(first, "b")
    blip.send(BLIP)
    until(lambda: len(inbox.requests["/hook"]) == 61)
    first.kill()
    Stream(second, "b").send(RETURN, start=len(BLIP))
    assert kinds(inbox.wait("/hook", 62)[60:]) == ["detected", "retracted"]

    assert remote_write(second, packed(metadata("served", "counter"))).status_code == 204
    batch = [series("served", [(1000, 0), (3000, 8)], shard=str(number)) for number in range(40)]
    assert remote_write(second, packed(*batch)).status_code == 204
    assert all(Stream(second, f'served{{shard="{number}"}}').values() == [4] for number in range(40))
    assert "Traceback" not in first.output + second.output


def test_a_replica_that_was_frozen_past_its_lease_sends_no_more(start_redis, start_server, flags, inbox):
    url = start_redis().url
    first, second = (start_server("--redis", url, *flags) for _ in range(2))
    first.process.send_signal(signal.SIGSTOP)
    try:
        expected = send_steps(second, "a")
        inbox.wait("/hook", 3)
    finally:
        first.process.send_signal(signal.SIGCONT)
    expected += send_steps(first, "b")
    until(lambda: second.metric(DELIVERED) == 6)
    assert identities(inbox.accepted("/hook")) == expected


def test_a_new_receiver_hears_nothing_old_and_a_stopped_one_misses_nothing(
    start_redis, start_server, flags, inbox
):
    redis = start_redis()
    plain = start_server("--redis", redis.url)
    old = stream_on(plain, "old")
    old.send(BLIP)
    server = start_server("--redis", redis.url, *flags)
    assert "retracted" in kinds(old.send(RETURN, start=len(BLIP))["events"])
    expected = send_steps(plain, "a")
    until(lambda: server.metric(DELIVERED) == 3)
    assert server.stop() == 0
    assert redis.client.keys("*{receiver:*:lease") == []

    expected += send_steps(plain, "b")
    server.start()
    assert identities(inbox.wait("/hook", 6)) == expected


def test_delivery_goes_on_after_redis_is_full_killed_or_emptied(start_redis, start_server, flags, inbox):
    def delivered():
        """Each fault may repeat the event that was under way."""
        return list(dict.fromkeys(identities(inbox.accepted("/hook"))))

    redis = start_redis()
    server = start_server("--redis", redis.url, *flags)
    inbox.replies["/hook"].append((503, {"Retry-After": "2"}))
    expected = send_steps(server, "full")
    redis.client.config_set("maxmemory", 1)
    until(lambda: delivered() == expected)

    redis.kill()
    body = packed(series("up", [(1000, 1)]))
    assert_problem(remote_write(server, body), 503)
    redis.start()
    until(lambda: remote_write(server, body).status_code == 204)
    expected += send_steps(server, "killed")
    until(lambda: delivered() == expected)

    redis.client.flushall()
    expected += send_steps(server, "emptied")
    until(lambda: delivered() == expected)
    assert "Traceback" not in server.output


def test_events_that_left_the_log_are_counted_and_the_rest_delivered(start_redis, start_server, flags, inbox):
    redis = start_redis()
    server, plain = start_server("--redis", redis.url, *flags), start_server("--redis", redis.url)
    server.stop()
    send_steps(plain, "a")
    redis.client.xtrim(shard_of("a").log, 1, approximate=False)
    expected = send_steps(plain, "b")
    server.start()
    until(lambda: identities(inbox.accepted("/hook"))[-3:] == expected)
    assert server.metric('lastchange_delivery_gaps_total{receiver="hook"}') == 1


def test_a_certificate_is_checked_and_a_receiver_that_hangs_is_tried_again(start_server, tmp_path):
    with contextlib.ExitStack() as stack:
        authorities, inboxes = [trustme.CA(), trustme.CA()], []
        for authority in authorities:
            authority.issue_cert("127.0.0.1").configure_cert(tls := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER))
            inboxes.append(stack.enter_context(contextlib.closing(Inbox(tls))))
        trusted, stranger = inboxes
        authorities[0].cert_pem.write_to_path(tmp_path / "ca.pem")
        receivers = webhook("hook", f"{trusted.url}/hook"), webhook("stranger", f"{stranger.url}/hook")
        server = start_server(
            *config_flags(tmp_path, *receivers), env={"SSL_CERT_FILE": str(tmp_path / "ca.pem")}
        )
        trusted.replies["/hook"].append((None, {}))
        expected = send_steps(server, "a")
        assert identities(trusted.wait("/hook", 3)) == expected
        assert "receiver hook: it did not answer in 15 s" in server.output
        assert "receiver stranger: its certificate was refused" in server.output
        assert stranger.requests["/hook"] == []
