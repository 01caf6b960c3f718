"""From a real server of the last release to today's, by the steps of docs/operations.md."""

import contextlib
import re
import subprocess
from types import SimpleNamespace

import pytest

from tests.faults.old_streams import KINDS, LENGTH, NEXT_STEP, SINGLY, STORED
from tests.integrations.changes import BLIP, RETURN, STEPS, identities, of_types, stream_on
from tests.integrations.peers import Inbox
from tests.integrations.recipes import config_flags, webhook
from tests.support.load import Load
from tests.support.processes import ROOT, crash
from tests.support.programs import program
from tests.support.released import ReleasedServer, run_released
from tests.support.streams import Stream, shaped_like, steps, without
from tests.support.waiting import until

MANUAL = (ROOT / "docs/operations.md").read_text()
BACK_UP, *RESTORE, SERVE_RESTORED = re.findall(
    r"^    (.*)$", MANUAL.partition("## Backup")[2].partition("\n## ")[0], re.MULTILINE
)
EVENT_FIELDS = dict.fromkeys(
    ["type", "change", "index", "time", "at_index", "at_time", "direction", "evidence"]
)
EVENT_FIELDS |= {side: dict.fromkeys(["level", "cells"]) for side in ("before", "after")}
SINGULAR = {"values": "value", "times": "time"}
TWO_STREAMS = [{"stream": "retried.a", "value": 1}, {"stream": "retried.b", "value": 2}]


def in_shell(server, *commands):
    program("redis-cli")
    subprocess.run(" && ".join(commands), shell=True, cwd=server.folder, check=True, timeout=60)


def upgrade(*replicas):
    """The manual's steps after the backup."""
    for replica in replicas:
        assert replica.stop() == 0
    for replica in replicas:
        replica.install().spawn()
    for replica in replicas:
        replica.wait_until_ready()
        until(lambda: replica.http.get("/readyz").is_success)  # noqa: B023


def read_everything(server):
    addresses = ["/v1/streams", "/v1/streams?order=changed", "/v1/streams?glob=season*&limit=1"]
    for name in [*KINDS, "empty"]:
        parts = (
            "",
            "/points",
            "/points?columns=true&last=9",
            "/blocks",
            "/events",
            "/events?start=9",
            "/state",
        )
        addresses += (Stream(server, name).path + part for part in parts)
    return {address: server.http.get(address).raise_for_status().json() for address in addresses}


def retried_writes(server):
    one = Stream(server, "retried").write({"values": steps(0, 9)}, key="one")
    return [one, server.http.post("/v1/points", json=TWO_STREAMS, headers={"Idempotency-Key": "two"}).json()]


def fill(server):
    Stream(server, "empty").put(model="counts", direction="up")
    for name, kind in KINDS.items():
        stream = Stream(server, name).put(**kind.settings)
        stream.write(kind.body(0, STORED - SINGLY))
        for row in range(STORED - SINGLY, STORED):
            stream.write(
                {SINGULAR.get(field, field): cell for field, [cell] in kind.body(row, row + 1).items()}
            )
    until(lambda: Stream(server, "silent").get()["silent"])


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    """A server that the release filled, and what was seen of it before the upgrade and just after."""
    folder = tmp_path_factory.mktemp("upgraded")
    with contextlib.closing(Inbox()) as inbox:
        flags = config_flags(folder, webhook("hook", f"{inbox.url}/hook", stream="told"))
        with contextlib.closing(ReleasedServer(folder, *flags)) as server:
            seen = SimpleNamespace(server=server.start(), inbox=inbox)
            with server.subscribe() as subscriber:
                seen.first_cursor = subscriber.cursor
            fill(server)
            seen.receipts = retried_writes(server)
            # The receiver takes one alert, and then hangs until after the upgrade.
            inbox.replies["/hook"] += [(200, {}), (None, {})]
            stream_on(server, "told").send(STEPS[:90] + BLIP)
            until(lambda: len(inbox.requests["/hook"]) == 2)
            seen.before = read_everything(server)
            in_shell(server, BACK_UP)
            upgrade(server)
            seen.after = read_everything(server)
            yield seen
            assert "Traceback" not in server.output


def test_every_route_reads_back_the_same(upgraded):
    for address, old in upgraded.before.items():
        if "season" in address and address.endswith("/blocks"):
            # The open block's unsaved points are weighed again, by today's `auto`.
            *closed, last = old["blocks"]
            near = {name: pytest.approx(last[name], rel=1e-3) for name in ("level", "parameters")}
            old = old | {"blocks": [*closed, last | near]}
        assert shaped_like(old, upgraded.after[address]) == old, address
    held, trimmed = (upgraded.before[f"/v1/streams/{name}"] for name in ("held", "trimmed"))
    assert (held["held"], trimmed["first"]) == (STORED, STORED - 100)


def test_cursors_resume_with_no_gap(upgraded):
    events = upgraded.before["/v1/streams/gaussian/events"]["events"]
    fresh = Stream(upgraded.server, "gaussian.fresh").send(steps(0, 9))["events"]
    for cursor, rest in ((upgraded.first_cursor, events), (events[0]["cursor"], events[1:])):
        with upgraded.server.subscribe(stream="gaussian", cursor=cursor) as subscriber:
            expected = without(rest, "cursor")
            assert shaped_like(expected, subscriber.take(len(rest))) == expected
        with upgraded.server.subscribe(stream="gaussian.fresh", cursor=cursor) as subscriber:
            assert subscriber.next()["seq"] == fresh[0]["seq"]


def test_a_retry_gets_the_reply_that_the_release_gave(upgraded):
    assert upgraded.receipts[0]["events"]
    assert shaped_like(upgraded.receipts, retried_writes(upgraded.server)) == upgraded.receipts
    assert [Stream(upgraded.server, f"retried{end}").get()["count"] for end in ("", ".a", ".b")] == [
        200,
        1,
        1,
    ]


def test_a_receiver_goes_on_from_its_place_and_retracts_what_the_release_detected(upgraded):
    stream = Stream(upgraded.server, "told")
    stream.send(RETURN, start=90 + len(BLIP))
    expected = of_types(stream.events(), "detected", "retracted")
    assert expected[-1]["type"] == "retracted"
    assert identities(upgraded.inbox.wait("/hook", len(expected))) == identities(expected)
    interrupted, repeated = upgraded.inbox.requests["/hook"][1:3]
    assert interrupted.headers["webhook-id"] == repeated.headers["webhook-id"]


@pytest.mark.parametrize("name", KINDS)
def test_each_stream_keeps_its_history_and_finds_the_next_step(upgraded, name):
    stream, kind = Stream(upgraded.server, name), KINDS[name]
    old_points, old_events = (upgraded.before[f"{stream.path}/{part}"][part] for part in ("points", "events"))
    if "values" in (newest := kind.body(STORED - 1, STORED)):  # with times alone, a time may repeat
        assert stream.write(newest)["skipped"]["duplicate"] == 1
    assert stream.write(kind.body(STORED, LENGTH))["accepted"] == LENGTH - STORED
    if name == "held":
        stream.put()
        until(lambda: stream.get()["count"] == LENGTH)
    events = stream.events()
    assert shaped_like(old_events, events[: len(old_events)]) == old_events
    assert [event["seq"] for event in events] == list(range(1, len(events) + 1))
    detected = [one for one in of_types(events[len(old_events) :], "detected") if one["at_index"] >= STORED]
    step = detected[0]  # so the move itself has raised none
    assert (step["index"], step["direction"]) == (pytest.approx(NEXT_STEP, abs=3), "down")
    told = [one for one in of_types(events, "detected", "moved") if one["change"] == step["change"]]
    assert "major" in [one["severity"] for one in told], [(one["severity"], one["rarity"]) for one in told]
    if name != "trimmed":
        assert stream.get("points")["points"][: len(old_points)] == old_points


def test_the_backup_is_a_way_back(upgraded, start_process):
    in_shell(upgraded.server, *RESTORE)
    restored = start_process(
        ReleasedServer, "--data-dir", upgraded.server.folder / SERVE_RESTORED.split()[-1]
    )
    assert read_everything(restored) == upgraded.before


def test_the_releases_own_tests_of_its_client_and_commands_pass_against_todays_server(tmp_path):
    code = """
import sys, pytest
from tests.support.processes import Server
spawn = Server.spawn
def spawn_todays(server):
    server.env["PYTHONPATH"] = sys.argv[1]
    spawn(server)
    print("served by today's code", file=sys.__stdout__)
Server.spawn = spawn_todays
sys.exit(pytest.main(["-q", "--capture=sys", "--assert=plain", "--basetemp", *sys.argv[2:]]))
"""
    files = "tests/test_client.py", "tests/cli/test_send_and_watch.py"
    no_new_fields = "newest_first_file"  # that test wants events to have the release's fields and no others
    output = run_released(code, ROOT, tmp_path / "released", *files, "-k", f"not {no_new_fields}")
    assert "served by today's code" in output and re.search(r"\b\d\d passed", output)


def test_kills_before_and_during_the_upgrade_lose_and_repeat_nothing(start_redis, start_process):
    redis = start_redis()
    first, second = (start_process(ReleasedServer, "--redis", redis.url) for _ in range(2))

    with Load([first, second], streams=6) as load:
        load.wait_for_progress(300)
        crash(first, redis)
        load.wait_for_progress()
        upgrade(first, second)
        crash(redis, first)  # at once, while the writers' first requests convert their streams
        for victims in ([second], [redis, first, second]):
            load.wait_for_progress()
            crash(*victims)
        load.wait_for_progress()
        load.assert_nothing_lost_or_repeated(seen=lambda event: shaped_like(EVENT_FIELDS, event))
    assert "Traceback" not in first.output + second.output
