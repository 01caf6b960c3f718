"""PATCH, and history that is added behind live points."""

import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.support.streams import GAUSSIAN, Stream, assert_problem, folded, steps, times, without


def test_a_patch_changes_only_what_it_names(server, name):
    stream = Stream(server, name).put(**GAUSSIAN, retention=500)
    before = stream.send(steps(0, 5))["events"]
    reply = stream.patch(direction="up")
    assert reply["rebuilt"] is None
    assert reply["settings"].items() >= {**GAUSSIAN, "retention": 500, "direction": "up"}.items()
    assert stream.events() == before
    assert stream.patch(direction=None)["settings"]["direction"] == "both"


def test_a_patch_drops_the_settings_that_it_rules_out(server, name):
    stream = Stream(server, name).put(**GAUSSIAN)
    settings = stream.patch(model="auto", false_alarm_every=1000)["settings"]
    assert (settings["sigma"], settings["penalty"], settings["false_alarm_every"]) == (None, None, 1000)


@pytest.mark.parametrize(
    "changes", [{"penalty": 500}, {"model": "auto"}, {"model": "meanvar"}, {"sigma": 0.5}]
)
def test_a_rebuilt_stream_is_as_if_it_had_always_had_its_settings(server, replica, name, changes):
    stream, values = Stream(server, name).put(**GAUSSIAN), steps(0, 6, 2, 9, length=150)
    old = stream.send(values[:430])["events"]
    reply = Stream(replica, name).patch(**changes)
    assert (reply["rebuilt"], reply["count"]) == ({"points": 430, "trimmed": 0}, 430)
    history = stream.events()[len(old) :]
    assert history and all(event["backfill"] for event in history)
    new_ids = {event["change"] for event in history if event["type"] == "detected"}
    assert new_ids.isdisjoint(event["change"] for event in old)
    assert not any(event["backfill"] for event in stream.send(values[430:], 430)["events"])
    settings = {key: reply["settings"][key] for key in ("model", "sigma", "penalty")}
    stream.assert_as_if_new(settings, values, times(600))
    assert stream.values() == values


def test_the_reply_says_what_retention_had_trimmed_and_old_pages_go(server, redis, name):
    stream, values = Stream(server, name).put(**GAUSSIAN, retention=300), steps(0, 6, 2, length=400)
    stream.send(values)
    assert stream.patch(penalty=20)["rebuilt"] == {"points": 300, "trimmed": 900}
    stream.assert_as_if_new(GAUSSIAN | {"penalty": 20}, values[900:], times(300, 900))
    [key] = redis.client.keys(f"*stream:{name}")
    assert {field for field in redis.client.hkeys(key) if field[:1] == b"p"} == {b"p%d" % n for n in range(9)}


def test_weights_and_channels_survive(server, name):
    rng = np.random.default_rng(0)
    values, sigma = rng.normal(np.repeat([[0, 0], [0, 4]], 80, axis=0)), rng.uniform(0.5, 2, (160, 2))
    stream = Stream(server, name).put(**GAUSSIAN)
    stream.write({"values": values.tolist(), "times": times(160), "sigma": sigma.tolist()})
    stream.patch(penalty=30)
    stream.assert_as_if_new(GAUSSIAN | {"penalty": 30}, values, times(160), sigma=sigma)


def test_a_counter_keeps_its_weights(server, name):
    rng = np.random.default_rng(0)
    totals, sigma = rng.integers(0, 9, 50).cumsum(), rng.uniform(0.5, 2, 50)
    stream = Stream(server, name).put(**GAUSSIAN, counter=True, retention=40)
    stream.write({"values": totals.tolist(), "times": times(50), "sigma": sigma.tolist()})
    stream.patch(penalty=20)
    stream.patch(penalty=10)
    stream.assert_as_if_new(GAUSSIAN, np.diff(totals)[-40:], times(40, 10), sigma=sigma[-40:])


def test_the_search_for_a_cycle_can_be_turned_off(server, name):
    stream = Stream(server, name)
    stream.send(steps(0))
    assert stream.patch(season="off")["rebuilt"] == {"points": 100, "trimmed": 0}
    assert stream.patch(direction="up")["rebuilt"] is None


def test_a_counter_becomes_a_gauge_and_a_counter_again(server, name):
    totals = np.cumsum(np.repeat([3.0, 9.0], 60) + np.arange(120) % 2).tolist()
    stream = Stream(server, name).put(counter=True)
    stream.send(totals[:100])
    rates = stream.values()
    assert stream.patch(counter=False)["count"] == 100
    assert stream.values() == totals[:100]
    stream.patch(counter=True)
    assert stream.values() == rates
    stream.send(totals[100:], 100)
    assert stream.values() == np.diff(totals).tolist()


@pytest.mark.parametrize("model", ["gaussian", "counts"])
def test_a_trimmed_counter_keeps_its_oldest_rate(server, name, model):
    totals = np.cumsum(np.arange(100.0) % 7).tolist()
    stream = Stream(server, name).put(counter=True, retention=40)
    stream.send(totals[:90])
    stream.patch(model=model)
    assert stream.patch(penalty=9)["rebuilt"] == {"points": 40, "trimmed": 0}
    stream.send(totals[90:], 90)
    assert stream.values() == np.diff(totals)[-40:].tolist()


def test_held_points_stay_held(server, replica, name):
    stream = Stream(server, name).put(**GAUSSIAN)
    stream.send([1.0, 2.0, 3.0])
    stream.patch(lateness="1h")
    stream.write({"values": [4.0, 5.0], "times": times(2, 3), "sigma": [0.1, 0.1]})
    assert stream.patch(model="counts").items() >= {"count": 3, "held": 2}.items()
    Stream(replica, name).patch(lateness=0)
    stream.assert_as_if_new({"model": "counts", "penalty": 10}, [1, 2, 3, 4, 5], times(5))


def test_a_refused_patch_changes_nothing(server, name):
    stream = Stream(server, name).put(**GAUSSIAN)
    assert_problem(server.http.patch(f"{stream.path}x", json={}), 404)
    stream.send(steps(0, 5))
    before = stream.get(), stream.events()
    for changes, mention in [
        ({"model": "counts"}, "cannot be negative"),
        ({"counter": True}, "cannot be negative"),
        ({"pennalty": None}, "not known"),
        ({"model": ["auto"]}, "model"),
        ([], "an object"),
    ]:
        assert_problem(server.http.patch(stream.path, json=changes), 422, mention)
    assert (stream.get(), stream.events()) == before


def test_history_is_merged_behind_live_points(server, name):
    stream, values = Stream(server, name).put(**GAUSSIAN), steps(0, 6, 2, 9)
    stream.send(values[250:290], 250)
    assert stream.send(values[:10])["skipped"]["late"] == 10
    body = {"values": [*values[:260], None, *values[290:]], "times": times(261) + times(110, 290)}
    reply = stream.write(body, key="once", rebuild=True)
    assert (reply["accepted"], reply["skipped"]) == (360, {"missing": 1, "late": 0, "duplicate": 10})
    assert (reply["count"], reply["rebuilt"]) == (400, {"points": 290, "trimmed": 0})
    assert [(event["index"], event["backfill"]) for event in folded(reply["events"])] == [
        (100, True),
        (200, True),
        (300, False),
    ]
    assert without([stream.write(body, key="once", rebuild=True)], "rebuilt") == without([reply], "rebuilt")
    again = stream.write(body, rebuild=True)
    assert (again["accepted"], again["rebuilt"], again["events"]) == (0, None, [])
    stream.assert_as_if_new(GAUSSIAN, values, times(400))


def test_a_counters_history_is_merged_as_totals(server, name):
    totals = np.cumsum(np.arange(60.0) % 7).tolist()
    stream = Stream(server, name).put(counter=True)
    stream.send(totals[40:], 40, rebuild=True)
    stream.send(totals[:40], rebuild=True)
    assert stream.values() == np.diff(totals).tolist()


def test_a_history_of_times_alone_is_merged_once(server, name):
    stream = Stream(server, name).put(model="events")
    stream.write({"times": times(10, 50)})
    for _ in range(2):
        stream.write({"times": times(55)}, rebuild=True)
        assert stream.get("points", columns=True)["times"] == times(60)


def test_history_that_live_points_overtake_is_not_late(server, replica, name):
    stream, done = Stream(server, name).put(**GAUSSIAN), threading.Event()
    stream.send(steps(0, length=50_000))

    def write():
        for index in itertools.takewhile(lambda _: not done.is_set(), range(50_000, 51_000)):
            Stream(replica, name).send([0.0], index)

    moments = [moment + 0.5 for moment in times(1002, 49_998)]
    with ThreadPoolExecutor(1) as pool:
        pool.submit(write)
        try:
            reply = stream.write({"values": steps(0, length=1002), "times": moments}, rebuild=True)
        finally:
            done.set()
    assert (reply["accepted"], reply["skipped"]["late"]) == (1002, 0)


def test_writes_go_on_and_readers_see_one_stream_or_the_other(server, replica, name):
    stream, values = Stream(server, name).put(**GAUSSIAN), steps(*[0, 5] * 50, length=300)
    stream.send(values[:25_000])
    done = threading.Event()

    def write():
        sent = 25_000
        while not done.is_set() and sent < len(values):
            assert Stream(replica, name).send(values[sent : sent + 37], sent)["accepted"]
            sent = min(sent + 37, len(values))
        return sent

    def read():
        while not done.is_set():
            details = Stream(replica, name).get()
            assert bool(details["change_points"]) == (details["settings"]["penalty"] < 1e6)
            assert (found := stream.values()) == values[: len(found)]

    with ThreadPoolExecutor(2) as pool:
        writing, reading = pool.submit(write), pool.submit(read)
        try:
            for penalty in (1e6, 30, 1e6, 40):
                stream.patch(penalty=penalty)
        finally:
            done.set()
    reading.result()
    stream.assert_as_if_new(GAUSSIAN | {"penalty": 40}, values[: writing.result()], times(writing.result()))
