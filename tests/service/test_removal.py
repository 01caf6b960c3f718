"""Streams that expire or are deleted by glob, and the limit on their number."""

import time

from tests.support.streams import Stream, assert_problem
from tests.support.waiting import until


def listed(server, glob):
    return [one["name"] for one in server.http.get("/v1/streams", params={"glob": glob}).json()["streams"]]


def test_a_stream_expires_only_when_its_points_stop(server, replica, redis, name):
    stream, kept = Stream(server, name).put(expire_after=2), Stream(server, f"{name}.kept")
    kept.write({"value": 1})
    for count in range(1, 8):
        assert stream.write({"value": 1})["count"] == count
        time.sleep(0.4)
    until(lambda: listed(replica, f"{name}*") == [kept.name])
    assert not redis.client.keys(f"*stream:{name}")
    assert stream.write({"value": 1})["count"] == 1
    assert stream.get()["settings"]["expire_after"] is None


def test_held_points_put_off_expiry(server, name):
    stream = Stream(server, name).put(lateness="1h")
    stream.write({"value": 1})
    stream.patch(expire_after=0.01)
    time.sleep(0.6)
    assert stream.get()["held"] == 1


def test_an_expiry_of_zero_is_refused(server, name):
    assert_problem(
        server.http.put(f"/v1/streams/{name}", json={"expire_after": 0}), 422, field="expire_after"
    )


def test_many_streams_are_deleted_by_glob(server, name):
    names = [f'{name}{{pod="{kind}-{n}"}}' for kind in ("web", "db") for n in range(40)]
    server.http.post("/v1/points", json=[{"stream": one, "value": 1} for one in names]).raise_for_status()
    for query in ({}, {"glob": ""}):
        assert_problem(server.http.delete("/v1/streams", params=query), 422, field="glob")
    assert server.http.delete("/v1/streams", params={"glob": f'{name}*"web-*'}).json() == {"deleted": 40}
    assert listed(server, f"{name}*") == sorted(names[40:])
    assert Stream(server, names[-1]).write({"value": 2})["count"] == 2


def test_a_rule_lets_streams_expire_and_the_limit_warns_before_it_bites(start_server, tmp_path):
    (config := tmp_path / "config.toml").write_text('[[rules]]\nstream = "pod.*"\nexpire_after = "1s"\n')
    server = start_server("--config", config, "--max-streams", 10)
    server.http.post("/v1/points", json=[{"stream": f"db.{n}", "value": 1} for n in range(8)])
    assert (server.metric("lastchange_streams"), server.metric("lastchange_max_streams")) == (8, 10)
    assert "--max-streams" not in server.output
    Stream(server, "pod.1").write({"value": 1})
    assert "9 of at most 10 streams" in server.output
    until(lambda: server.metric("lastchange_streams") == 8)
