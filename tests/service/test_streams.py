import pytest

from tests.support.streams import GAUSSIAN, Stream, assert_problem, steps, times


def test_put_creates_and_may_be_repeated(stream):
    first = stream.http.put(stream.path, json=GAUSSIAN)
    stream.send([1.0])
    again = stream.http.put(stream.path, json=first.json()["settings"])
    assert (first.status_code, again.status_code, again.json()["count"]) == (201, 200, 1)
    assert again.json()["settings"].items() >= GAUSSIAN.items()


@pytest.mark.parametrize("change", [{"sigma": 2.0}, {"penalty": 3.0}, {"model": "linear"}, {"counter": True}])
def test_a_change_that_would_alter_cells_conflicts_once_there_are_points(stream, twin, change):
    stream.put(**GAUSSIAN | change).put(**GAUSSIAN).send([1.0])
    assert_problem(twin.http.put(twin.path, json=GAUSSIAN | change), 409, field=next(iter(change)))
    assert stream.get()["settings"].items() >= GAUSSIAN.items()


def test_alert_settings_change_on_a_live_stream(stream, twin):
    values = steps(0, 8, 0, 8, 0)
    stream.put(**GAUSSIAN).send(values[:250])
    twin.put(**GAUSSIAN, direction="up", retention=5000)
    stream.send(values[250:], start=250)
    assert [event["index"] for event in stream.events() if event["type"] == "detected"] == [100, 200, 300]
    assert stream.get()["change_points"] == [100, 200, 300, 400]


@pytest.mark.parametrize(
    ("settings", "field"),
    [
        ({"sensitivity": 3}, "sensitivity"),
        ({"model": "gaussian", "sigma": 0}, "sigma"),
        ({"retention": 10**12}, "retention"),
        ({"retention": True}, "retention"),
        ({"lateness": "a while"}, "lateness"),
        ({"silence_after": -1}, "silence_after"),
        ({"max_candidates": 10**12}, "max_candidates"),
        ({"model": "events", "counter": True}, "counter"),
        ([], "body"),
    ],
)
def test_bad_settings_are_named(stream, settings, field):
    assert_problem(stream.http.put(stream.path, json=settings), 422, field=field)
    assert_problem(stream.http.get(stream.path), 404)


@pytest.mark.parametrize("ending", ['/a/points{job="x y"}', "/points", "}{", "%2F?#", " 温度", "x" * 495])
def test_any_printable_name_works(server, name, ending):
    stream = Stream(server, name + ending)
    stream.write({"value": 1})
    assert stream.get()["name"] == name + ending
    listed = server.http.get("/v1/streams", params={"glob": f"{name}*"}).json()["streams"]
    assert [(entry["name"], entry["changed_at"]) for entry in listed] == [(name + ending, None)]


@pytest.mark.parametrize("encoded", ["a%0Ab", "%00", "%FF", "x" * 513])
def test_other_names_are_refused(server, encoded):
    assert_problem(server.http.post(f"/v1/streams/{encoded}/points", json={"value": 1}), 422, field="stream")


def test_an_unknown_route_or_method_is_a_problem_too(server):
    assert_problem(server.http.post("/v1/streams/a/b/points", json={"value": 1}), 404, "%2F")
    assert_problem(server.http.post("/v1/streams/a"), 405)


def test_a_stream_created_again_keeps_nothing_of_its_old_self(stream, twin, redis):
    stream.put(model="counts").write({"values": [1] * 50 + [90] * 50}, key="first")
    assert twin.http.delete(twin.path).status_code == 204
    assert_problem(twin.http.delete(twin.path), 404)
    assert redis.client.keys(f"*{stream.name}") == []
    # The first server still has the old stream in its cache, and counts cannot be negative.
    values = steps(-5, 5)
    stream.write({"values": values, "times": times(200)}, key="first")
    twin.assert_equals_detector({}, values, times(200))


def test_points_are_read_by_the_settings_of_the_new_stream(stream, twin):
    stream.write({"value": 1, "time": 1})
    twin.http.delete(twin.path)
    twin.put(time_unit="ms")
    stream.write({"value": 2, "time": 2000})
    assert stream.get("points")["points"] == [{"index": 0, "time": 2, "value": 2}]


def pages(server, **query):
    page = ""
    while page is not None:
        reply = server.http.get("/v1/streams", params={**query, "page": page}).json()
        yield [entry["name"] for entry in reply["streams"]]
        page = reply["next"]


def test_the_list_pages_by_name_or_by_newest_change(server, name):
    names = [f"{name}.{number:04}" for number in range(1500)]
    server.http.post("/v1/points", json=[{"stream": each, "value": 0, "time": 0} for each in names])
    for number in (7, 1200, 33):
        Stream(server, names[number]).send(steps(0, 9))
    assert list(pages(server, glob=f"{name}*", limit=500)) == [names[:500], names[500:1000], names[1000:]]
    assert list(pages(server, glob=f"*{name[1:]}.00?7")) == [names[7:100:10]]
    assert list(pages(server, glob=names[5])) == [[names[5]]]
    changed = [names[33], names[1200], names[7]]
    by_change = [each for page in pages(server, glob=f"{name}*", order="changed", limit=400) for each in page]
    assert by_change == changed + [each for each in names if each not in changed]


@pytest.mark.parametrize("query", [{"glob": "*a" * 17}, {"limit": 0}, {"page": "?"}, {"order": "size"}])
def test_a_bad_list_query_is_named(server, query):
    assert_problem(server.http.get("/v1/streams", params=query), 422, field=next(iter(query)))


@pytest.mark.parametrize(
    ("first", "same", "other", "mention"),
    [
        ({"model": "gaussian"}, {"sigma": 1}, {"sigma": 2}, "sigma is null"),
        ({"season": "1d"}, {"season": "24h"}, {"season": 86_400}, 'season is "1d"'),
        ({}, {"false_alarm_every": 300_000}, {"false_alarm_every": 1000}, "false_alarm_every is null"),
        ({"model": "gaussian"}, {"min_size": 1}, {"min_size": 2}, "min_size is null"),
        ({"season": 24}, {"min_size": 1}, {"min_size": 2}, "min_size is null"),
        ({}, {"max_candidates": 5000}, {"max_candidates": 1000}, "max_candidates is null"),
        (
            {"model": "gaussian_marginal"},
            {"max_candidates": 1000},
            {"max_candidates": 5000},
            "max_candidates",
        ),
    ],
)
def test_put_compares_what_settings_mean(stream, twin, first, same, other, mention):
    values = steps(0, 9)
    stream.put(**first).send(values[:50])
    assert_problem(stream.http.put(stream.path, json=first | other), 409, mention)
    stream.put(**first | same)
    twin.send(values[50:], 50)
    stream.assert_equals_detector(first, values, times(200))
