import json
from pathlib import Path

import pytest

from service.wording.changes import describe, happening, movement

EVENT = {
    "index": 5,
    "time": 0.0,
    "at_index": 8,
    "at_time": 900.0,
    "before": {"level": 16.8},
    "after": {"level": 28},
}


@pytest.mark.parametrize(
    ("before", "after", "words"),
    [
        (1e9, 1e9 + 5, "rose from 1,000,000,000 to 1,000,000,005"),
        (100.0001, 100.0004, "rose from 100.0001 to 100.0004"),
        (0, 3e-7, "rose from 0 to 3e-07"),
        (-2, -3, "fell from -2 to -3"),
        (4, 0, "fell from 4 to 0 (-100%)"),
        (5, 5, "changed around 5"),
        ([1, 2], [1, 9], "went from (1, 2) to (1, 9)"),
    ],
)
def test_levels_show_their_difference(before, after, words):
    assert movement(before, after) == words


@pytest.mark.parametrize(
    ("kind", "dated", "words"),
    [
        ("detected", True, "rose from 16.8 to 28 (+67%) at 1970-01-01 00:00:00 UTC; seen 15 minutes later"),
        ("detected", False, "rose from 16.8 to 28 (+67%) at point 5; seen 3 points later"),
        ("retracted", False, "the change at point 5 did not last"),
        ("silent", True, "no point since 1970-01-01 00:00:00 UTC"),
        ("resumed", True, "points came again after 15 minutes"),
    ],
)
def test_each_kind_of_event(kind, dated, words):
    assert describe({**EVENT, "type": kind}, dated) == words


def test_points_are_counted_where_no_time_has_passed():
    assert describe({**EVENT, "type": "detected", "at_time": 0.0}).endswith("seen 3 points later")


@pytest.mark.parametrize(
    ("change", "words"), json.loads(Path(__file__).with_name("wording_cases.json").read_bytes())
)
def test_each_aspect_severity_and_cycle(change, words):
    assert happening(EVENT | change) == words


def test_how_unusual_a_change_is_follows_its_time():
    event = EVENT | {"type": "detected", "rarity": 3.0}
    assert (
        describe(event, False)
        == "rose from 16.8 to 28 (+67%) at point 5, 3× its usual swing; seen 3 points later"
    )


def test_without_dates_a_slope_is_given_for_a_point():
    sides = {"before": {"level": 1, "slope": 0}, "after": {"level": 1, "slope": -0.01}}
    assert happening(EVENT | sides | {"aspect": "trend"}, dated=False) == "started falling by 3 a point"
