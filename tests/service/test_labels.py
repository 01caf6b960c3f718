"""A stream's labels, its end, and what lists and points say of it."""

import numpy as np
import pytest

from service.contract.labels import labels_of, name_for
from service.detect.frame import END
from tests.integrations.peers import packed, remote_write, series
from tests.support.streams import GAUSSIAN, START, Stream, assert_problem, steps, times
from tests.support.waiting import until

LABELS = {"service.name": "check out", "stream": 'a="b", c="d"}', "größe": "é\n\\"}


def listed(server, name):
    [entry] = server.http.get("/v1/streams", params={"glob": f"{name}*"}).json()["streams"]
    return entry


def assert_labelled(server, name, labels):
    entry = listed(server, name)
    stream = Stream(server, entry["name"])
    assert entry["labels"] == stream.get()["labels"] == stream.events()[-1]["labels"] == labels


def test_a_name_gives_back_the_labels_that_made_it():
    assert labels_of(name_for("up", LABELS)) == LABELS
    assert labels_of('up{"a,b"="x",c="d"}') == {"a,b": "x", "c": "d"}
    assert (
        labels_of("db.cpu")
        == labels_of('up{a="x"} more')
        == labels_of("{a}")
        == labels_of('up{a="x", }')
        == {}
    )


@pytest.mark.parametrize("labels", [LABELS, {'a="b", c': "d"}], ids=["in the name", "lost in the name"])
def test_remote_write_keeps_labels_as_given(server, replica, name, labels):
    samples = [(1000 * int(time), value) for time, value in zip(times(200), steps(0, 9), strict=True)]
    remote_write(server, packed(series(name, samples, **labels))).raise_for_status()
    assert_labelled(replica, name, labels)


def test_rows_give_labels_which_stay_until_others_come(server, replica, stream):
    rows = [{"stream": stream.name, "value": value} for value in steps(0, 9)]
    rows[5]["labels"] = rows[6]["labels"] = LABELS
    assert server.http.post("/v1/points", json=rows).json()["events"][0]["labels"] == LABELS
    Stream(replica, stream.name).write({"values": steps(0)})
    assert_labelled(server, stream.name, LABELS)
    stream.write({"values": steps(9)}, label=["team=a=b", "env=prod"])
    assert_labelled(replica, stream.name, {"team": "a=b", "env": "prod"})


@pytest.mark.parametrize("labels", [["a"], {"a": 1}, {"": "a"}, {"a": "x" * 5000}, {"job": "another"}])
def test_bad_labels_refuse_the_request(server, name, labels):
    rows = [{"stream": name, "value": 1, "labels": one} for one in ({"job": "db"}, labels)]
    assert_problem(server.http.post("/v1/points", json=rows), 422, field="labels", row=1)
    if labels != {"job": "another"}:
        assert_problem(server.http.post("/v1/points", json=rows[1:]), 422, field="labels", row=0)
    assert_problem(server.http.get(f"/v1/streams/{name}"), 404)


def test_a_list_shows_the_newest_points_time(server, stream):
    assert listed(server, stream.put().name)["last_time"] is None
    for index in range(4):
        stream.send([1.0], index)
        assert listed(server, stream.name)["last_time"] == START + index


def test_a_series_that_ended_is_not_silent_until_it_has_come_back(server, replica, name):
    ended, lost = (Stream(server, f"{name}.{fate}").put(silence_after=0.7) for fate in ("ended", "lost"))
    last = packed(series(ended.name, [(1000, 1), (2000, END)]), series(lost.name, [(1000, 1)]))
    remote_write(server, last).raise_for_status()
    until(lambda: lost.get()["silent"])
    assert (ended.get()["ended"], ended.get()["silent"], ended.events()) == (True, False, [])
    for body in (packed(series(ended.name, [(3000, 1)])), last):  # the old marker, sent again, ends nothing
        remote_write(replica, body).raise_for_status()
    until(lambda: ended.get()["silent"])


def test_points_say_what_was_expected_of_them(server, stream, twin):
    values = (100 + 20 * np.sin(np.arange(300) * np.pi / 6) + steps(0, length=300)).tolist()
    stream.put(season=12, retention=250).send(values[:290])
    for index in range(290, 300):
        twin.send(values[index : index + 1], index)
    columns = stream.get("points", expected=True, columns=True)
    assert columns["expected"][-100:] == pytest.approx(values[-100:], abs=5)
    assert columns["expected"] != columns["values"]
    assert [point["expected"] for point in stream.get("points", expected=True, last=40)["points"]] == columns[
        "expected"
    ][-40:]
    assert "expected" not in stream.get("points")["points"][0]
    assert stream.get()["cycle"] == listed(server, stream.name)["cycle"]
    assert stream.get()["cycle"]["points"] == 12


def test_nothing_is_expected_of_a_stream_with_no_cycle(stream):
    stream.put(**GAUSSIAN).send([1.0, 2.0])
    assert stream.get("points", expected=True, columns=True)["expected"] == [None, None]
    assert stream.get()["cycle"] is None
