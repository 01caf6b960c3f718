import json
import os
import pty
import re
import signal

import numpy as np
import pytest

from service.cli import batches
from service.cli.app import run
from service.client import Client
from service.contract.settings import DEFAULTS
from service.reading import read
from tests.support.processes import ROOT, free_port
from tests.support.streams import GAUSSIAN, START, Stream, steps, times, without
from tests.support.waiting import until

RDS = ROOT.parent / "shared/data/cloudwatch/rds_cpu_utilization_e47b3b.csv"


@pytest.fixture
def stream(server, name):
    return Stream(server, name)


@pytest.fixture
def send(cli, server, name, monkeypatch):
    """`send` to the test's stream, in requests of 64 values."""
    monkeypatch.setattr(batches, "BATCH_VALUES", 64)
    return lambda *arguments, **how: cli("send", *arguments, "--stream", name, "--url", server.url, **how)


def count(stream):
    return stream.http.get(stream.path).json().get("count")


def test_a_newest_first_file_gives_a_detectors_result(send, file_of, stream):
    values, sigma = steps(0, 9, 2), [1, 2] * 150
    path = file_of("time,value,sigma", times(300)[::-1], values[::-1], sigma[::-1])
    out = send(path, "--model", "gaussian", "--sigma", "1", "--penalty", "10", "--backfill").out
    events = stream.assert_equals_detector(GAUSSIAN, values, times(300), sigma=sigma)
    assert {event["backfill"] for event in events} == {True}
    assert "rose from" in out
    assert f"Stored 300 points in {stream.name}." in out
    assert "skipped 299 late, 1 duplicate." in send(path).out


def test_equal_times_are_never_split_across_requests(send, file_of, stream):
    send(file_of("time,value", [START] * 60 + [START + 1] * 100 + [START + 2] * 40, [0] * 200))
    assert count(stream) == 200


def test_nanoseconds_stay_distinct(send, file_of, stream):
    send(file_of("time,value", [START * 10**9 + i for i in range(200)], [0] * 200))
    assert stream.write({"time": START * 10**9 + 199, "value": 0})["skipped"]["duplicate"] == 1
    assert count(stream) == 200


def test_the_streams_own_settings_guide_the_reading(send, file_of, stream):
    stream.put(model="events", time_unit="ms")
    send(file_of("arrival", [500, 1500, 2500]), "--confirm", "7")
    details = stream.get()
    assert (details["last_time"], details["settings"]["model"], details["settings"]["confirm"]) == (
        2.5,
        "events",
        7,
    )


@pytest.mark.parametrize(("time", "value", "says"), [(START + 200, -1, "line 202"), (9 * START, 1, "future")])
def test_a_bad_row_late_in_a_file_stores_nothing(send, file_of, stream, time, value, says):
    path = file_of("time,value", [*times(200), time], [1] * 200 + [value])
    assert says in send(path, "--model", "counts", status=1).err
    assert count(stream) is None


def test_conflicting_settings_are_explained(send, file_of, stream):
    stream.put(**GAUSSIAN).send([1.0])
    assert "penalty" in send(file_of("value", [1]), "--penalty", "3", status=1).err


def test_no_service_is_one_line(cli, file_of, monkeypatch):
    monkeypatch.setattr("service.client._FIRST_CONTACT", 0)
    url = f"http://127.0.0.1:{free_port()}"
    assert url in cli("send", file_of("value", [1]), "--stream", "a", "--url", url, status=1).err
    assert url in cli("watch", "--url", url, status=1).err


@pytest.mark.skipif(not RDS.exists(), reason="needs ../shared/data/cloudwatch")
def test_a_real_metric_alerts_with_no_settings(send, server, stream):
    with server.subscribe(stream=stream.name) as subscriber:
        send(RDS)
        events = subscriber.take(stream.get()["last_seq"])
    detected = np.array([event["index"] for event in events if event["type"] == "detected"])
    assert all(np.abs(detected - step).min() <= 5 for step in (946, 2585, 3593))
    assert len(detected) <= 10


def test_a_pipe_is_followed_live_until_ctrl_c(spawn, server, stream):
    process = spawn("send", "-", "--stream", stream.name, "--url", server.url)
    process.stdin.write(f"time,value\n{START},1\n".encode())
    until(lambda: count(stream) == 1)
    process.stdin.write(f"{START + 0.5},2\n{START + 1}".encode())
    until(lambda: count(stream) == 2)
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130
    assert re.fullmatch(r"Stopped early\. .*\n", process.stderr.read().decode())


def test_a_pipes_equal_times_wait_for_each_other():
    parts = [read(text).points(DEFAULTS)[0] for text in (b"t,value\n1,0\n2,0", b"t,value\n2,0\n3,0")]
    holder = batches.Holder()
    sent = [*map(holder.add, parts), holder.release(early=True)]
    assert [points.times.tolist() for points in sent] == [[1], [2, 2], [3]]


def test_a_terminal_shows_progress(spawn, server, stream, file_of, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    ours, theirs = pty.openpty()
    process = spawn(
        "send", file_of("value", [1] * 99), "--stream", stream.name, "--url", server.url, stderr=theirs
    )
    assert process.wait(60) == 0
    assert b"99 points of 99" in os.read(ours, 2**16)
    os.close(ours)
    os.close(theirs)


def test_watch_prints_events_and_ends_quietly(spawn, server, name):
    stream = Stream(server, f"{name} [red]é").put(**GAUSSIAN)
    in_words, as_json = (
        spawn("watch", f"{name}*", "--url", server.url, *flags) for flags in ([], ["--json"])
    )
    for process in (in_words, as_json):
        assert process.stderr.readline().startswith(b"Watching")
    first = stream.send([10] * 50 + [15] * 50)["events"][0]
    assert without([json.loads(as_json.stdout.readline())], "cursor") == without([first], "cursor")
    line = in_words.stdout.readline().decode()
    assert line.startswith(f"detected  {stream.name}  ")
    assert "rose from 10 to 15 (+50%) at 2023-11-14 22:14:10 UTC; seen " in line

    in_words.send_signal(signal.SIGINT)
    as_json.stdout.close()
    stream.send([30] * 50, start=100)
    assert (in_words.wait(60), as_json.wait(60)) == (130, 1)
    assert in_words.stderr.read() == as_json.stderr.read() == b""


@pytest.fixture
def pipe(server, name, monkeypatch, capsys):
    """`send -` with all the text in the pipe at once. Gives the exit status and what was printed."""

    def call(text, *flags):
        ours, theirs = os.pipe()
        os.write(theirs, text.encode())
        os.close(theirs)
        with open(ours) as source:
            monkeypatch.setattr("sys.stdin", source)
            status = run(["send", "-", "--stream", name, "--url", server.url, *flags])
        return status, "".join(capsys.readouterr())

    return call


@pytest.mark.parametrize(("season", "values"), [("24", [1, 2, 3]), ("1d", [1])])
def test_points_with_no_times_get_arrival_times_under_a_season(send, file_of, stream, season, values):
    send(file_of("value", values), "--season", season)
    assert stream.get()["last_time"] > START


def test_a_season_in_time_refuses_a_file_with_no_times_but_not_a_pipe(send, pipe, file_of, stream):
    assert "needs times" in send(file_of("value", [1, 2, 3]), "--season", "1d", status=1).err
    assert count(stream) is None
    assert (pipe("1\n2\n3\n", "--season", "1d")[0], count(stream)) == (0, 3)


def test_a_negative_total_late_in_a_file_stores_nothing(send, file_of, stream):
    path = file_of("time,value", times(200), [*range(150), -1, *range(49)])
    assert "line 152, value: a counter cannot be negative" in send(path, "--counter", status=1).err
    assert count(stream) is None


def test_of_totals_that_queued_in_a_pipe_the_newest_is_sent(pipe, name):
    assert pipe("1\n2\n3\n", "--counter") == (0, f"Stored 1 point in {name}; skipped 2 superseded.\n")


@pytest.mark.parametrize("bad", ["oops", "-1"])
def test_a_pipe_stores_the_rows_before_a_bad_one(pipe, stream, bad):
    status, printed = pipe(f"1\n2\n{bad}\n3\n", "--model", "counts")
    assert (status, count(stream)) == (1, 2)
    assert "so far: 2 points" in printed
    assert "line 3" in printed


def test_records_in_a_pipe_are_events_on_arrival(pipe, stream):
    assert pipe('{"value": 2}\n{}\n', "--model", "events")[0] == 0
    assert stream.get()["last_time"] > START


def test_the_client_sends_a_bool_array_to_a_binary_stream(server, stream):
    stream.put(model="binary")
    with Client(server.url) as client:
        assert client.send(stream.name, np.array([True, False]))["accepted"] == 2
