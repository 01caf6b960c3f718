"""`send` of a file that holds several series, and what it says when it stores nothing."""

import pytest

from tests.support.streams import GAUSSIAN, START, Stream, steps, times

FLAGS = ("--model", "gaussian", "--sigma", "1", "--penalty", "10")


@pytest.fixture
def send(cli, server, name):
    return lambda *arguments, **how: cli("send", *arguments, "--stream", name, "--url", server.url, **how)


def test_each_column_goes_to_a_stream_of_its_own(send, file_of, server, name):
    cpu, mem = steps(0, 9), steps(5, 5, seed=1)
    out = send(file_of("time,cpu,mem", times(200), cpu, mem), *FLAGS).out
    Stream(server, f"{name}.cpu").assert_equals_detector(GAUSSIAN, cpu, times(200))
    Stream(server, f"{name}.mem").assert_equals_detector(GAUSSIAN, mem, times(200))
    assert out.endswith("Read values from cpu and mem; times from time.\nStored 400 points in 2 streams.\n")


def test_streams_get_the_labels_of_their_series(send, file_of, server, name):
    send(file_of("time,host,rack,value", [START] * 2, ["a", "b"], ["süd", "x=1&y"], [1, 2]))
    assert Stream(server, f"{name}.a").get()["labels"] == {"host": "a", "rack": "süd"}
    assert Stream(server, f"{name}.b").get()["labels"] == {"host": "b", "rack": "x=1&y"}


def test_a_pipe_of_several_series_stops_at_its_first_bad_line(spawn, server, name):
    process = spawn("send", "-", "--stream", name, "--url", server.url, "--model", "counts")
    _, err = process.communicate(b"time,a,b\n1,1,1\n2,2,2\n3,3,-3\n4,4,4\n", 600)
    assert b"so far: 4 points in 2 streams" in err
    assert b"line 4" in err
    assert [Stream(server, f"{name}.{column}").get()["count"] for column in "ab"] == [2, 2]


def test_several_series_need_no_stream_but_one_does(cli, file_of, server, name):
    cli("send", file_of(f"time,{name}-a,{name}-b", [START], [1], [2]), "--url", server.url)
    assert Stream(server, f"{name}-b").get()["count"] == 1
    assert "--stream" in cli("send", file_of("time,value", [START], [1]), "--url", server.url, status=2).err


def test_a_bad_row_in_the_last_series_stores_nothing(send, file_of, server, name):
    path = file_of("time,a,b", times(3), [1, 2, 3], [1, 2, -3])
    assert "line 4" in send(path, "--model", "counts", status=1).err
    assert server.http.get(Stream(server, f"{name}.a").path).status_code == 404


def test_a_streams_unit_does_not_depend_on_the_file(send, file_of, server, name):
    out = send(file_of("time,latency", times(2), ["250 ms", "500 ms"])).out
    send(file_of("time,latency", [START + 2], ["1.5 s"]))
    stream = Stream(server, name)
    points = stream.http.get(f"{stream.path}/points").json()["points"]
    assert [point["value"] for point in points] == [0.25, 0.5, 1.5]
    assert "Converted latency from ms to s." in out


@pytest.mark.parametrize(
    ("time", "value", "says"),
    [(START - 5, 1, "--rebuild"), (START, 1, "already"), (START + 1, "NaN", "missing")],
)
def test_a_send_that_stored_nothing_says_why(send, file_of, time, value, says):
    assert not send(file_of("time,value", [START], [1])).err
    err = send(file_of("time,value", [time], [value])).err
    assert err.startswith("Nothing was stored. ")
    assert says in err


def test_a_setting_that_alters_the_analysis_needs_rebuild(send, file_of, server, name):
    values = steps(0, 9)
    send(file_of("time,value", times(150), values[:150]), *FLAGS[:4], "--penalty", "1e6")
    newer = file_of("time,value", times(200)[150:], values[150:])
    assert "another --penalty; add --rebuild" in send(newer, *FLAGS, status=1).err
    assert Stream(server, name).get()["count"] == 150
    assert send(newer, *FLAGS, "--rebuild").out.endswith("Rebuilt 1 stream from 150 points.\n")
    stream = Stream(server, name).get()
    assert (stream["count"], stream["change_points"]) == (200, [100])


def test_rebuild_puts_history_before_live_points(send, file_of, server, name):
    values = steps(0, 9, 2)
    send(file_of("time,value", times(300)[250:], values[250:]), *FLAGS)
    history = file_of("time,value", times(250), values[:250])
    ended = send(history, "--rebuild")
    assert ended.out.endswith(f"Stored 250 points in {name}.\nRebuilt 1 stream from 300 points.\n")
    assert (Stream(server, name).get()["change_points"], ended.err) == ([100, 200], "")
    assert "already" in send(history, "--rebuild").err
