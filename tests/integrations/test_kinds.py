"""Telling counters from gauges in remote write, without losing a sample to a wrong guess."""

import numpy as np
import pytest

from tests.integrations.peers import metadata, packed, remote_write, series
from tests.integrations.test_remote_write import scrapes
from tests.support.streams import Stream


@pytest.fixture
def write(configured):
    return lambda *parts: remote_write(configured, packed(*parts)).raise_for_status()


@pytest.fixture
def scrape(write):
    def scrape(metric, values, start=0, **labels):
        for sample in scrapes(values, start):
            write(series(metric, [sample], **labels))

    return scrape


def is_counter(server, name):
    return Stream(server, name).get()["settings"]["counter"]


@pytest.mark.parametrize("singly", [True, False])
@pytest.mark.parametrize("noise", [0, 2])
def test_a_gauge_named_like_a_counter_is_watched_with_no_metadata(
    configured, write, scrape, name, noise, singly
):
    values = (np.repeat([50, 500], [40, 20]) + np.random.default_rng(0).normal(0, noise, 60)).round().tolist()
    metric = f"{name}_thread_count"
    scrape(metric, values) if singly else write(series(metric, scrapes(values)))
    stream = Stream(configured, metric)
    assert stream.values() == values
    alerts = [event for event in stream.events() if event["type"] == "detected" and not event["backfill"]]
    assert [(event["index"], event["direction"]) for event in alerts] == [(40, "up")]


@pytest.mark.parametrize("sign", ["_sum", "histogram"])
def test_an_idle_histograms_count_stays_a_counter(configured, write, scrape, name, sign):
    write(series(f"{name}_sum", scrapes([3])) if sign == "_sum" else metadata(name, sign))
    scrape(f"{name}_count", [7] * 12 + [27])
    assert Stream(configured, f"{name}_count").values() == [0] * 11 + [2]


def test_a_counter_that_keeps_restarting_stays_one(configured, scrape, name):
    scrape(f"{name}_total", [30, 60, 90, 120, 25, 55, 85, 20, 50, 80, 110, 10])
    assert is_counter(configured, f"{name}_total")


@pytest.mark.parametrize("declared", [["counter"], ["gauge", "counter"], ["counter", "gauge"]], ids="+".join)
def test_a_gauge_whose_twin_is_declared_a_counter_stays_a_gauge(configured, write, scrape, name, declared):
    heap = [4e6, 5e6, 6e6, 3e6, 4e6, 5e6, 6e6, 3e6]
    scrape(name, heap[:4], pod="a")
    for kind in declared:
        write(metadata(name, kind))
    scrape(name, heap[4:], 4, pod="a")
    scrape(name, heap[:2], pod="later")
    assert Stream(configured, f'{name}{{pod="a"}}').values() == heap
    assert Stream(configured, f'{name}{{pod="later"}}').values() == heap[:2]


def test_a_users_choice_on_another_replica_is_not_taken_for_a_guess(server, replica, name):
    metric = f"{name.replace('-', '_')}_total"
    remote_write(server, packed(series(metric, scrapes([900, 910, 920])))).raise_for_status()
    Stream(replica, metric).patch(counter=True)
    remote_write(server, packed(series(metric, scrapes([800, 810, 700, 710], 3)))).raise_for_status()
    assert is_counter(server, metric)


def test_a_wrong_guess_is_undone_and_every_sample_comes_back(configured, write, scrape, name):
    scrape(name, [4e6, 5e6])
    write(metadata(name, "counter"))
    scrape(name, [6e6], 2)
    assert Stream(configured, name).values() == [1e5, 1e5]
    scrape(name, [4e6], 3)
    assert Stream(configured, name).values() == [4e6, 5e6, 6e6, 4e6]


@pytest.mark.parametrize(
    ("suffix", "kind", "young", "later"),
    [("", "counter", [2, 3, 4], [4]), ("_count", "gauge", [10, 30, 60, 100], [60, 100])],
)
def test_a_declared_type_corrects_a_young_stream_and_later_ones(
    configured, write, name, suffix, kind, young, later
):
    metric = name + suffix
    write(
        series(metric, scrapes([10, 30]), job="young"), series(metric, scrapes(range(400), -400), job="old")
    )
    write(metadata(metric, kind))
    for sample in scrapes([460, 500], 2):
        write(series(metric, [sample], job="old"))
    for sample in scrapes([60, 100], 2):
        write(*(series(metric, [sample], job=job) for job in ("young", "later")))
    for job, expected in (("young", young), ("later", later)):
        assert Stream(configured, f'{metric}{{job="{job}"}}').values() == pytest.approx(expected)
    assert is_counter(configured, f'{metric}{{job="old"}}') == (kind == "gauge")


def test_what_a_user_or_a_rule_chose_is_never_corrected(configured, write, scrape, name):
    scrape(chosen := f"{name}_total", [50])
    Stream(configured, chosen).put(counter=True)
    write(metadata(chosen, "gauge"))
    for metric in (chosen, f"untyped_{name}_total"):
        scrape(metric, [52, 49, 51, 48, 50, 47], 1)
        assert is_counter(configured, metric)
