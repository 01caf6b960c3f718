"""Which changes belong together, and when they are over."""

import random

import orjson
import pytest

from service.incidents import grouping
from service.incidents.change import Change
from service.incidents.grouping import Grouper
from service.incidents.incident import Incident, Span
from service.incidents.marks import Markers
from service.incidents.options import Grouping
from service.incidents.replay import named
from streaming_core import Detector
from tests.incidents.events import START, detected, incidents_of, members, minor
from tests.service.test_models import CASES, uneven

HOUR, DAY = 3600, 86_400


def outcomes(*events, end):
    return [(one["state"], one["resolution"]) for one in incidents_of(*events, end=end)]


@pytest.mark.parametrize(
    ("spacing", "gap", "expected"),
    [(1, 100, ["ab"]), (1, 200, ["a", "b"]), (300, 900, ["ab"]), (300, 3600, ["a", "b"])],
)
def test_near_changes_join_and_far_ones_do_not(spacing, gap, expected):
    events = detected("a", 0, spacing=spacing), detected("b", gap, spacing=spacing)
    assert members(incidents_of(*events)) == expected


def test_a_daily_figure_does_not_gather_the_trouble_of_its_week():
    daily = detected("d", 0, spacing=DAY, delay=1)
    assert members(incidents_of(daily, detected("a", 2 * DAY), detected("b", 3 * DAY))) == ["d", "a", "b"]


def test_a_chain_of_changes_does_not_swallow_new_trouble_for_ever():
    incidents = incidents_of(*(detected(f"s{n}", 100 * n) for n in range(21)))
    assert [one["streams"] for one in incidents] == [7, 7, 7]


def test_far_graver_trouble_does_not_join_by_a_chain():
    chain = detected("a", 0), detected("b", 100), detected("c", 200)
    assert members(incidents_of(*chain, detected("x", 210, rarity=20), detected("y", 210))) == ["abc", "xy"]
    freak = detected("a", 0, rarity=500, after={"level": 900.0, "cells": 4})
    assert members(incidents_of(freak, *chain[1:], detected("x", 300, rarity=20))) == ["abc", "x"]
    assert members(incidents_of(chain[0], detected("x", 100, rarity=20))) == ["ax"]


def test_group_by_keeps_teams_apart():
    events = [detected(f'cpu{{team="{team}", n="{n}"}}', 0) for team in "ab" for n in range(2)]
    incidents = incidents_of(*events, detected("bare", 0), group_by="team")
    assert [(one["group"], one["streams"]) for one in incidents] == [
        ({"team": "a"}, 2),
        ({"team": "b"}, 2),
        ({}, 1),
    ]


@pytest.mark.parametrize(("others", "labels"), [(1, {"service": "shop"}), (2, {})])
def test_a_label_is_shared_by_nine_in_ten(others, labels):
    events = [
        detected(f"s{n}", 0, labels={"pod": str(n), "service": "db" if n < others else "shop"})
        for n in range(10)
    ]
    assert incidents_of(*events)[0]["labels"] == labels


def test_minor_changes_open_one_only_if_several_are_unusual_at_once():
    assert incidents_of(minor("a", 0), minor("b", 0)) == []
    assert incidents_of(*(minor(name, 0, rarity=0.3) for name in "abcdefgh")) == []
    assert incidents_of(*(minor(name, 0, delay=40) for name in "abcdefgh")) == []
    assert incidents_of(*(minor(name, 100 * n) for n, name in enumerate("abcdefgh"))) == []
    assert members(incidents_of(*(minor(name, 0) for name in "abcdefgh"))) == ["abcdefgh"]


def test_a_large_fleets_usual_trickle_of_minor_changes_opens_none_but_a_burst_does():
    noise = random.Random(0)
    trickle = [minor(f"s{n}", noise.uniform(0, 4 * HOUR)) for n in range(3000)]
    burst = [minor(f"b{n}", 3 * HOUR) for n in range(100)]
    [incident] = [one for one in incidents_of(*trickle, *burst) if one["time"] > START + HOUR]
    assert sum(change["stream"].startswith("b") for change in incident["changes"]) == 100


def test_an_unusual_minor_change_joins_from_before_or_after():
    events = minor("a", -50), detected("b", 0), minor("c", 50), minor("d", 50, rarity=0.2)
    assert members(incidents_of(*events)) == ["abc"]


def test_a_live_minor_change_that_grows_major_opens_one_and_history_does_not():
    grown = detected("a", 0, delay=30, type="moved")
    [incident] = incidents_of(minor("a", 0, rarity=0.5), grown)
    assert incident["at_time"] == incident["changes"][0]["at_time"] == grown["at_time"]
    assert incidents_of(minor("a", 0, backfill=True), detected("b", 0, backfill=True), grown) == []


def test_events_of_the_first_release_count_as_major():
    old = {name: value for name, value in detected("a", 0).items() if name not in ("severity", "rarity")}
    assert members(incidents_of(old)) == ["a"]


def test_the_earlier_and_the_rarer_come_first_and_the_retracted_last():
    def order(*events):
        return "".join(change["stream"] for change in incidents_of(*events)[0]["changes"])

    assert order(detected("a", 40), detected("b", 0)) == "ba"
    assert order(detected("a", 0), detected("b", 0, rarity=30)) == "ba"
    assert order(detected("a", 0, rarity=None), detected("b", 0, rarity=None, evidence=900)) == "ba"
    assert order(detected("a", 0), detected("b", 50, rarity=4), detected("c", 100, rarity=5)) == "abc"
    assert order(detected("a", 0, rarity=2), detected("b", 50, rarity=30)) == "ba"
    assert order(detected("a", 0, aspect="spike"), detected("b", 40)) == "ba"
    assert order(detected("a", 0, rarity=9, after={"level": 10.5, "cells": 4}), detected("b", 0)) == "ba"
    gone = detected("a", 0, delay=9, type="retracted")
    assert order(detected("a", 0, rarity=30), detected("b", 40), gone) == "ba"


def test_it_resolves_when_its_changes_have_ended_been_retracted_or_become_normal():
    a, b = detected("a", 0), detected("b", 0)
    back, gone = detected("a", 600, change=2, ends=1), detected("b", 0, delay=20, type="retracted")
    assert outcomes(a, b, back, end=900) == [("open", None)]
    assert outcomes(a, b, back, gone, minor("c", 0), end=900) == [("resolved", "ended")]
    assert outcomes(b, gone, end=900) == [("resolved", "retracted")]
    assert outcomes(a, end=2 * HOUR) == [("resolved", "normal")]
    assert outcomes(detected("a", 0, aspect="spike"), end=900) == [("resolved", "ended")]


def test_a_return_ends_the_steps_since_the_change_that_it_names():
    steps = detected("a", 0), detected("a", 50, change=2)
    back = detected("a", 600, change=4, ends=1)
    assert outcomes(*steps, back, end=900) == [("resolved", "ended")]
    assert outcomes(*steps, detected("a", 60, change=3, aspect="spread"), back, end=900) == [("open", None)]


def test_a_return_that_is_retracted_opens_it_again():
    back = detected("a", 600, change=2, ends=1)
    undone = detected("a", 600, change=2, delay=9, type="retracted")
    assert outcomes(detected("a", 0), back, undone, end=900) == [("open", None)]


def test_trouble_after_the_end_is_a_new_incident():
    events = detected("a", 0), detected("a", 40, change=2, ends=1), detected("b", 100)
    assert members(incidents_of(*events)) == ["a", "b"]


def test_streams_that_are_sent_one_after_another_make_one_incident():
    grouper = Grouper(Grouping())
    for now, name in zip(range(0, 100, 10), "abcdefghij", strict=True):
        grouper.take(detected(name, 0), now)
        grouper.take(detected(name, 40, change=2, ends=1), now)
        grouper.tick(now + 5, {"a": START + DAY})
    [incident] = grouper.live.values()
    assert (len(incident.changes), incident.is_over) == (10, True)


def test_the_oldest_give_way_when_too_many_are_live(monkeypatch):
    monkeypatch.setattr(grouping, "MOST_LIVE", 3)
    events = [detected(f"s{n}", 0, labels={"team": str(n)}) for n in range(5)]
    assert [one["state"] for one in incidents_of(*events, group_by="team")] == 2 * ["resolved"] + 3 * ["open"]


def random_events(noise):
    for number in range(12):
        time, stream = 0, f"s{number}"
        for change in range(1, 60, 2):
            time += noise.uniform(100, 1500)
            make = noise.choice([detected, minor, minor, minor])
            yield make(stream, time, change=change, aspect=noise.choice(["level", "level", "spike"]))
            back = detected(stream, time + 40, change=change + 1, ends=change)
            yield from noise.choice(
                [
                    [],
                    [back],
                    [back, back | {"type": "retracted", "at_time": back["at_time"] + 20}],
                    [detected(stream, time, change=change, delay=7, type="retracted")],
                    [detected(stream, time + 10, change=change, delay=7, type="moved")],
                ]
            )


def restarted(grouper, last_id):
    """As the next holder of the lease finds it."""

    def stored(document):
        return orjson.loads(orjson.dumps(document))

    incidents = [
        Incident.restored(
            stored(one.document(Markers())),
            Span(**stored(one.span)),
            [Change(stored(change.fields)) for _, change in sorted(one.changes.items())],
            Grouping(),
        )
        for one in grouper.live.values()
    ]
    minors = {key: grouper.minors.get(key) for key in sorted(grouper.minors)}
    (fresh := Grouper(Grouping(), last_id)).restore(incidents, minors)
    return fresh


@pytest.mark.parametrize("seed", range(5))
def test_a_restart_at_any_moment_changes_no_incident(seed):
    noise = random.Random(seed)
    events = sorted(random_events(noise), key=lambda event: event["at_time"])

    def run(restarts):
        grouper, seen = Grouper(Grouping()), {}
        for event in events:
            seen |= {incident.id: incident for incident in grouper.tick(event["at_time"], {})}
            grouper.take(event, event["at_time"])
            seen |= grouper.live
            if noise.random() < restarts:
                grouper = restarted(grouper, max(seen, default=0))
        return [incident.document(Markers(), None) for incident in (seen | grouper.live).values()]

    unbroken = run(0)
    assert len(unbroken) > 20
    assert run(0.1) == unbroken


@pytest.mark.parametrize("case", CASES)
def test_every_models_changes_make_incidents_in_words(case):
    settings, columns = CASES[case]
    columns = {"values": None, "times": uneven} | columns
    events = Detector(**settings).update(columns.pop("values"), columns.pop("times"), **columns)
    stored = orjson.loads(orjson.dumps([one for name in "ab" for one in named(events, name, {})]))
    first, *_ = incidents_of(*(event | {"severity": "major"} for event in stored))
    assert first["summary"].startswith("2 streams changed at 2023-11-14 ")
