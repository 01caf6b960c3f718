import pytest

from service.store.keys import shard_of
from tests.support.streams import GAUSSIAN, START, Stream, assert_problem, steps, times

VALUES = steps(0, 9, 0, 9, 0, length=200)


@pytest.fixture(scope="module")
def filled(server):
    stream = Stream(server, "history").put(**GAUSSIAN)
    stream.send(VALUES)
    return stream


@pytest.mark.parametrize(
    ("query", "wanted", "following"),
    [
        ({}, range(1000), None),
        ({"start": 30, "end": 95}, range(30, 95), None),
        ({"start": 990, "limit": 5}, range(990, 995), 995),
        ({"last": 3}, range(997, 1000), None),
        ({"since": START + 61.5, "until": START + 620}, range(62, 620), None),
        ({"until": START + 31, "last": 2}, range(29, 31), None),
        ({"since": START + 5000}, range(0), None),
        ({"start": 40, "end": 7}, range(0), None),
    ],
)
def test_points_by_index_and_time(filled, query, wanted, following):
    points = [{"index": index, "time": START + index, "value": VALUES[index]} for index in wanted]
    assert filled.get("points", **query) == {"points": points, "next": following}


@pytest.mark.parametrize(
    ("query", "starts", "following"),
    [
        ({}, [0, 200, 400, 600, 800], None),
        ({"start": 200, "end": 401}, [200, 400], None),
        ({"start": 199, "limit": 2}, [0, 200], 400),
        ({"since": START + 450, "until": START + 600}, [400], None),
        ({"last": 1}, [800], None),
        ({"start": 1000}, [], None),
        ({"since": START + 999}, [800], None),
        ({"since": START + 999.5}, [], None),
    ],
)
def test_blocks_that_overlap_a_range(filled, query, starts, following):
    page = filled.get("blocks", **query)
    assert ([block["start"] for block in page["blocks"]], page["next"]) == (starts, following)


def test_blocks_say_whether_they_are_final(filled):
    finals = [block["final"] for block in filled.get("blocks")["blocks"]]
    assert finals == sorted(finals, reverse=True)
    assert finals[0] and not finals[-1]


@pytest.mark.parametrize(
    "query", [{"start": 400, "end": 800}, {"since": START + 400, "until": START + 800}], ids=["index", "time"]
)
def test_events_by_where_the_data_changed(filled, query):
    wanted = [event for event in filled.events() if 400 <= event["index"] < 800]
    assert {400, 600} <= {event["index"] for event in wanted}
    assert filled.get("events", **query) == {"events": wanted, "next": None}
    assert filled.get("events", **query, last=1)["events"] == wanted[-1:]
    first = filled.get("events", **query, limit=1)
    assert first["events"] + filled.get("events", **query, after=first["next"])["events"] == wanted


def test_a_range_finds_its_events_among_thousands(stream):
    stream.put(**GAUSSIAN, confirm=1).send([0, 0, 50, 50] * 1500)
    events = stream.events()
    assert len(events) > 4000
    assert stream.get("events", start=10)["events"] == [event for event in events if event["index"] >= 10]
    assert stream.get("events", start=10, last=1)["events"] == events[-1:]


def test_events_and_arrays_page(filled):
    events, state = filled.events(), filled.get("state")
    assert filled.get("events", after=1, limit=2) == {"events": events[1:3], "next": 3}
    assert filled.get("events", last=1)["events"] == events[-1:]
    part = {name: state[name][500:510] for name in ("opt", "lastchange")}
    assert filled.get("state", start=500, limit=10) == {"start": 500, **part, "next": 510}


@pytest.mark.parametrize("part", ["points", "blocks", "events", "state"])
def test_reads_refuse_bad_queries_and_unknown_streams(filled, part):
    assert_problem(filled.http.get(f"{filled.path}/{part}?limit=many"), 422, field="limit")
    assert_problem(filled.http.get(f"/v1/streams/absent/{part}"), 404, stream="absent")


def test_an_empty_stream_can_be_read(stream):
    stream.put()
    assert stream.get("state") == {"start": 0, "opt": [0], "lastchange": [0], "next": None}
    assert [stream.get(part)[part] for part in ("points", "blocks", "events")] == [[], [], []]


def test_retention_trims_without_altering_a_result(stream, twin, redis):
    values = steps(0, 6, 0, length=1500)
    stream.put(**GAUSSIAN, retention=100)
    for number, start in enumerate(range(0, 4500, 90)):
        (stream, twin)[number % 2].send(values[start : start + 90], start)
    stream.assert_equals_detector(GAUSSIAN, values, times(4500))
    assert stream.values() == values[-100:]
    assert stream.get("state")["start"] == stream.get()["first"] == 4400
    assert stream.get("points", since=0, limit=1)["points"][0]["index"] == 4400
    assert redis.client.hlen(shard_of(stream.name).stream(stream.name)) < 30


def test_a_retained_point_takes_at_most_40_bytes(stream, redis):
    stream.send(steps(0, length=130_000))
    assert len(stream.get("points", limit=10**6)["points"]) == 100_000
    assert redis.client.memory_usage(shard_of(stream.name).stream(stream.name), samples=0) <= 40 * 100_000


@pytest.mark.parametrize(
    ("path", "field"),
    [
        ("streams/history/events", "columns"),
        ("streams/history/state", "until"),
        ("streams/history/points", "after"),
        ("streams/history/blocks", "columns"),
        ("streams", "stream"),
        ("events", "glob"),
    ],
)
def test_a_parameter_of_another_route_is_refused(filled, path, field):
    with filled.http.stream("GET", f"/v1/{path}?{field}=1") as response:
        assert response.status_code == 422  # before reading, since a feed would never end
        response.read()
    assert_problem(response, 422, "not known", field=field)
