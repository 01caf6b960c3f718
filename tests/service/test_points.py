import gzip
import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.streams import GAUSSIAN, START, Stream, assert_problem, steps, times


def tally(reply):
    return {
        name: count for name, count in {"accepted": reply["accepted"], **reply["skipped"]}.items() if count
    }


def test_a_first_point_creates_the_stream_and_gets_its_arrival_time(stream):
    before = time.time()
    reply = stream.write('{"value": 1.5}')
    assert reply == {
        "accepted": 1,
        "skipped": {"missing": 0, "late": 0, "duplicate": 0},
        "count": 1,
        "events": [],
    }
    [point] = stream.get("points")["points"]
    assert point["value"] == 1.5
    assert before <= point["time"] <= time.time()
    assert stream.get()["settings"]["model"] == "auto"


@pytest.mark.parametrize(
    "body",
    [
        [{"value": 1, "time": START}, {"value": 2.5, "time": START + 1}],
        {"values": [1, 2.5], "times": [START, START + 1]},
        {"values": [2.5, 1], "times": [1000 * START + 1000, 1000 * START]},
        "time,value\n2023-11-14T22:13:20Z,1\n2023-11-14T22:13:21Z,2.5\n",
        f'{{"value": 1, "time": {START}}}\n{{"value": 2.5, "time": {START + 1}}}\n',
        gzip.compress(f"time,value\n{START},1\n{START + 1},2.5\n".encode(), mtime=0),
    ],
    ids=["list", "columns", "milliseconds, newest first", "csv", "json lines", "gzip"],
)
def test_every_form_of_body_gives_the_same_points(stream, body):
    assert stream.write(body)["accepted"] == 2
    assert stream.get("points")["points"] == [
        {"index": 0, "time": START, "value": 1},
        {"index": 1, "time": START + 1, "value": 2.5},
    ]


def test_a_request_is_sorted_stably_and_keeps_its_equal_times(stream):
    assert tally(stream.write({"values": [3, 1, 2, 2], "times": [20, 10, 10, 10]})) == {"accepted": 4}
    assert stream.values() == [1, 2, 2, 3]


def test_late_duplicate_and_missing_points_are_counted(stream, twin):
    stream.write({"values": [1, 2, 3], "times": [10, 20, 20]})
    reply = twin.write({"values": [9, 2, 3, 4, None, 5], "times": [19, 20, 20, 20, 21, 22]})
    assert tally(reply) == {"accepted": 2, "late": 1, "duplicate": 2, "missing": 1}
    assert stream.values() == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("point", "fate"),
    [
        ({"value": 2, "time": 19}, "late"),
        ({"value": 2, "time": 20}, "duplicate"),
        ({"value": 3, "time": 20}, "accepted"),
        ({"value": None, "time": 21}, "missing"),
        ('{"value": NaN, "time": 21}', "missing"),
    ],
)
def test_a_lone_point_follows_the_same_rules(stream, point, fate):
    stream.write({"value": 1, "time": 10})
    stream.write({"value": 2, "time": 20})
    assert tally(stream.write(point)) == {fate: 1}


def test_points_without_times_are_never_late_or_duplicates(stream):
    stream.write({"value": 7, "time": time.time() + 3600})
    for body in ({"value": 7}, {"value": 7}, {"values": [7, 7]}):
        assert tally(stream.write(body)).keys() == {"accepted"}
    assert stream.get()["count"] == 5


def test_nanosecond_times_stay_distinct(stream):
    moments = [START * 10**9 + index for index in range(100)]
    stream.write({"values": [1] * 50, "times": moments[:50]})
    for moment in moments[50:53]:
        assert tally(stream.write({"value": 1, "time": moment})) == {"accepted": 1}
    assert tally(stream.write({"values": [1] * 100, "times": moments})) == {
        "accepted": 47,
        "late": 52,
        "duplicate": 1,
    }


def test_time_unit_of_the_stream_and_of_the_request(stream):
    stream.put(time_unit="ms")
    stream.write({"value": 1, "time": 1500})
    stream.write({"values": [2], "times": [2500]})
    stream.write({"value": 3, "time": 4}, time_unit="s")
    assert stream.get("points", columns=True)["times"] == [1.5, 2.5, 4]


@pytest.mark.parametrize(
    ("body", "status", "members"),
    [
        ({"values": [1, "many", 3]}, 422, {"row": 1}),
        ('{"values": [1, 2, Infinity]}', 422, {"row": 2}),
        ({"values": [1, 2], "times": [START + 5]}, 422, {"field": "times"}),
        ({"value": 1, "time": "soon"}, 422, {"field": "time"}),
        ({"value": 1, "time": 32_000_000_000}, 422, {"field": "time"}),
        ({"values": [1, 2], "times": [START + 5, 32_000_000_000]}, 422, {"field": "time"}),
        ({"values": [1, 2], "sigma": [1, 0]}, 422, {"field": "sigma", "row": 1}),
        ({"value": [1, 2]}, 422, {"field": "value"}),
        ({"value": 1e308}, 422, {}),
        ('{"value": 1', 422, {"field": "body"}),
        ("", 422, {"field": "body"}),
        ("[" * 100_000, 422, {"field": "body"}),
        (json.dumps([0] * 1_000_001), 413, {"field": "body"}),
        (b"1\n" * (8 * 2**20 + 1), 413, {"field": "body"}),
        (gzip.compress(b" " * (16 * 2**20 + 1), mtime=0), 413, {"field": "body"}),
    ],
    ids=lambda case: repr(case)[:40],
)
def test_bad_input_is_named_and_changes_nothing(stream, body, status, members):
    stream.put(**GAUSSIAN).send([1.0, 2.0])
    before = stream.get()
    assert_problem(stream.post(body), status, **members)
    assert stream.get() == before
    assert stream.write({"value": 3, "time": START + 2})["count"] == 3


def test_a_chunked_body_has_the_same_limit(stream):
    chunks = (b"1\n" * 2**19 for _ in range(17))
    assert_problem(stream.http.post(f"{stream.path}/points", content=chunks), 413, "16 MiB")


def test_a_refused_first_request_creates_no_stream(stream):
    assert_problem(stream.post({"value": "high"}), 422)
    assert_problem(stream.post({"value": 1}, backfil=True), 422, field="backfil")
    assert_problem(stream.http.get(stream.path), 404)


def test_a_repeated_key_gets_the_first_reply_from_any_replica(stream, twin):
    body = {"values": steps(0, 8)}
    first = stream.put(**GAUSSIAN).write(body, key="one")
    assert first["events"]
    stream.write({"value": 8})
    assert stream.write(body, key="one") == twin.write(body, key="one") == first
    assert stream.get()["count"] == 201
    assert_problem(stream.post({"value": 1}, key="one"), 422, field="Idempotency-Key")
    assert_problem(stream.post({"value": 1}, key="k" * 256), 422, field="Idempotency-Key")


def test_a_key_sent_many_times_at_once_is_applied_once(stream, twin):
    with ThreadPoolExecutor(8) as pool:
        replies = list(pool.map(lambda via: via.write({"value": 1}, key="same"), [stream, twin] * 8))
    assert replies == [replies[0]] * 16
    assert stream.get()["count"] == 1


def test_backfill_marks_its_events(stream):
    stream.put(**GAUSSIAN).send(steps(0, 8), backfill=True)
    stream.send(steps(0), start=200)
    detected = [event for event in stream.events() if event["type"] == "detected"]
    assert [(event["index"], event["backfill"]) for event in detected] == [(100, True), (200, False)]


def test_many_streams_in_one_request(server, name):
    values = steps(0, 8, length=20)
    names = [f"{name}.{number}" for number in range(40)]
    rows = [
        {"stream": each, "value": v, "time": t}
        for v, t in zip(values, times(40), strict=True)
        for each in names
    ]
    first = server.http.post("/v1/points", json=rows[:400]).json()
    assert (first["accepted"], first["streams"], first["errors"]) == (400, 40, [])
    events = first["events"]
    for start in range(400, 1600, 40):
        events += server.http.post("/v1/points", json=rows[start : start + 40]).json()["events"]
    for each in names[::13]:
        stored = Stream(server, each).assert_equals_detector({}, values, times(40))
        assert stored == [event for event in events if event["stream"] == each]


@pytest.mark.parametrize(
    "bad", [{"value": -1}, {"value": "x"}, {"value": 1, "time": "?"}, {"value": 1, "stream": ""}]
)
def test_one_bad_row_refuses_all_the_streams(server, name, bad):
    counts = Stream(server, f"{name}.counts").put(model="counts")
    rows = [
        {"stream": f"{name}.new", "value": 1},
        {"stream": counts.name, "value": 1, "time": START},
        {"stream": counts.name, **bad},
    ]
    assert_problem(server.http.post("/v1/points", json=rows), 422, "2", row=2)
    assert counts.get()["count"] == 0
    assert server.http.get(f"/v1/streams/{name}.new").status_code == 404


def test_a_key_covers_a_request_to_many_streams(server, replica, name):
    rows = [{"stream": f"{name}.{number % 30}", "value": number} for number in range(60)]
    replies = [
        via.http.post("/v1/points", json=rows, headers={"Idempotency-Key": name}) for via in (server, replica)
    ]
    assert replies[0].json() == replies[1].json()
    assert Stream(server, f"{name}.7").values() == [7, 37]


def test_writers_on_two_replicas_lose_nothing(stream, twin):
    stream.put(**GAUSSIAN)
    with ThreadPoolExecutor(8) as pool:
        replies = list(pool.map(lambda n: (stream, twin)[n % 2].write({"value": n}), range(200)))
    assert sorted(reply["count"] for reply in replies) == list(range(1, 201))
    points = stream.get("points", columns=True)
    assert sorted(points["values"]) == list(range(200))
    stream.assert_equals_detector(GAUSSIAN, points["values"], points["times"])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("other", [1700000000123, 1700000000123000000, "2023-11-14T22:13:20.123Z"])
def test_one_moment_in_two_spellings_is_a_duplicate(stream, other, order):
    first, second = [1700000000.123, other][::order]
    stream.write({"value": 1, "time": first})
    assert tally(stream.write({"value": 1, "time": second})) == {"duplicate": 1}
    assert tally(stream.write({"value": 2, "time": second})) == {"accepted": 1}


def test_a_nanosecond_after_a_whole_second_is_no_duplicate(stream):
    stream.write({"value": 1, "time": START})
    assert tally(stream.write({"value": 1, "time": START * 10**9 + 1})) == {"accepted": 1}


def test_a_future_time_or_a_negative_total_names_its_row(stream):
    stream.put(counter=True)
    future = {"values": [None, 1, 2], "times": [START, 2 * START + 10**9, START + 1]}
    assert_problem(stream.post(future), 422, "future", field="time", row=1)
    table = f"time,value\n{START + 2},5\n{START + 1},4\n{START},-3\n"
    assert_problem(stream.post(table), 422, "negative", field="value", row=2, line=4)
    rows = [{"stream": f"{stream.name}.other", "value": 1}]
    rows += [{"stream": stream.name, "value": value, "time": START - value} for value in (-1, 1)]
    assert_problem(stream.http.post("/v1/points", json=rows), 422, "negative", row=1)


def test_a_row_with_no_stream_is_told_so(server, name):
    response = server.http.post("/v1/points", json=[{"stream": name, "value": 1}, {"value": 2}])
    assert_problem(response, 422, "needs its stream's name", field="stream", row=1)


def test_a_dry_run_checks_and_stores_nothing(stream):
    assert stream.write({"value": -1}, dry_run=True)["settings"]["model"] == "auto"
    assert_problem(stream.http.get(stream.path), 404)
    stream.put(model="counts")
    assert_problem(stream.post({"value": -1}, dry_run=True), 422, "negative")
    assert_problem(stream.post({"value": 1, "dry_run": True}), 422, "?dry_run=")
    assert stream.write("1\n" * 5000, dry_run=True) == {"settings": stream.get()["settings"]}
    assert stream.get()["count"] == 0


@pytest.mark.parametrize("lost", [None, ""])
def test_a_lost_time_among_timed_rows_is_refused(stream, lost):
    rows = [{"stream": stream.name, "value": 1, "time": time} for time in (START, lost, START + 2)]
    assert_problem(stream.post(rows), 422, field="time", row=1)
    assert_problem(stream.post([[row["time"], 1] for row in rows], time_column=1), 422, row=1)
    many = [{"stream": f"{stream.name}.other", "value": 1}, *rows]
    assert_problem(stream.http.post("/v1/points", json=many), 422, field="time", row=2)
    assert_problem(stream.http.get(stream.path), 404)
    del rows[1]["time"]
    assert stream.write(rows)["accepted"] == 3


def test_rows_of_several_hosts_are_picked_by_where_or_by_their_stream(stream):
    rows = [{"time": time, "host": host, "value": 1} for time in times(9) for host in "ab"]
    assert_problem(stream.post(rows), 422, "?where=host=a", field="host")
    assert stream.write(rows, where="host=a")["accepted"] == 9
    named = [row | {"stream": f"{stream.name}.all"} for row in rows]
    assert stream.http.post("/v1/points", json=named).json()["accepted"] == 18
