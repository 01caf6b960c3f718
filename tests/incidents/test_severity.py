"""The `severity` filter of feeds and receivers, on events that are put straight into a log."""

import contextlib

import orjson

from service.store.keys import shard_of
from tests.incidents.events import detected, minor
from tests.integrations.peers import Inbox
from tests.integrations.recipes import config_flags, webhook

EVENTS = [
    minor("a", 0, change=1),
    minor("a", 0, change=1, type="retracted"),
    minor("a", 100, change=2),
    minor("a", 100, change=2, type="moved"),
    detected("a", 100, change=2, type="moved"),
    detected("a", 110, change=2, type="moved"),
    detected("a", 110, change=2, type="retracted"),
    {name: value for name, value in detected("a", 200, change=3).items() if name != "severity"},
]


def seqs(events):
    return [event["seq"] for event in events]


def test_major_leaves_out_minor_changes_and_tells_one_when_it_grows(start_redis, start_server, tmp_path):
    with contextlib.closing(Inbox()) as inbox:
        hooks = webhook("all", f"{inbox.url}/all"), webhook("major", f"{inbox.url}/major", severity="major")
        redis = start_redis()
        server = start_server("--redis", redis.url, *config_flags(tmp_path, *hooks))
        with server.subscribe(severity="major") as feed:
            previous = "0-0"
            for seq, event in enumerate(EVENTS):
                text = orjson.dumps(event | {"seq": seq, "backfill": False})
                previous = redis.client.xadd(shard_of("a").log, {"previous": previous, "event": text})
            assert seqs(feed.take(4)) == [4, 5, 6, 7]
        assert seqs(inbox.wait("/all", 5)) == [0, 1, 2, 6, 7]
        assert seqs(told := inbox.wait("/major", 3)) == [4, 6, 7]
        assert told[0]["summary"].startswith("a: rose from 10 to 20")
