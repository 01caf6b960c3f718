"""`auto` with a cycle taken out."""

import numpy as np
import pytest

from benchmarks.alerts import data, numenta
from benchmarks.alerts.events import live, major_alerts
from streaming_core import Detector, InputError, partition
from tests.core.test_auto import detected, needs_data, places

ROWS = np.arange(96 * 20)
TIMES = 1.7e9 + 900 * ROWS
USUAL = 100 + 30 * np.sin(2 * np.pi * ROWS / 96)
DAYS = USUAL + np.random.default_rng(0).normal(size=len(ROWS))


@pytest.mark.parametrize("season", [96, "96", "1d", "24h"])
def test_a_lasting_shift_is_told_once_and_never_seems_to_end(season):
    (event,) = detected(DAYS + 10 * (ROWS >= 600), TIMES, season=season)
    assert (event.index, event.direction) == (600, "up")
    usual = USUAL[600 : event.at_index + 1].mean()
    assert (event.before.level, event.after.level) == pytest.approx((usual, usual + 10), abs=3)


def test_a_cycle_without_noise_is_quiet_until_it_shifts():
    assert places(USUAL + 0.01 * (ROWS >= 600), season=96) == [600]


def test_an_odd_afternoon_leaves_no_echo():
    assert places(DAYS - 20 * ((ROWS >= 500) & (ROWS < 530)), season=96) == [500, 530]


def test_an_outage_is_no_staircase_though_the_cycle_climbs_on():
    rows = np.arange(288 * 16)
    values = 100 + 50 * np.sin(2 * np.pi * rows / 288) + np.random.default_rng(0).normal(0, 3, len(rows))
    *falls, rise = detected(np.where((rows >= 4000) & (rows < 4100), 0, values), season=288)
    assert (falls[0].index, rise.index, rise.direction) == (4000, 4100, "up")
    assert [fall.after.level for fall in falls] in ([0], [0, 0], [0, 0, 0])


@pytest.mark.parametrize("season", [96, "1d"])
def test_gaps_do_not_shift_the_cycle(season):
    kept = (np.random.default_rng(1).random(len(ROWS)) > 0.05) & ((ROWS < 700) | (ROWS > 850))
    values = np.where(kept, DAYS + 10 * (ROWS >= 1500), np.nan)
    assert [event.time for event in detected(values, TIMES, season=season)] == [
        TIMES[kept & (ROWS >= 1500)][0]
    ]


def test_missing_values_without_times_keep_their_turn():
    values, detector = np.where(ROWS % 17 == 3, np.nan, DAYS + 10 * (ROWS >= 1500)), Detector(season=96)
    events = [event for value in values for event in detector.update(value)]
    assert [event.time for event in events if event.type == "detected"] == [1500]


def test_times_may_jitter():
    jitter = np.random.default_rng(2).uniform(-60, 60, len(ROWS))
    assert places(DAYS + 10 * (ROWS >= 1500), TIMES + jitter, season="1d") == [1500]


def test_a_cycle_longer_than_the_table_shares_slots():
    rows = np.arange(5000 * 6)
    values = 30 * np.sin(2 * np.pi * rows / 5000) + np.random.default_rng(0).normal(size=len(rows))
    told = places(values + 8 * (rows >= 26_000), season=5000)
    assert [row for row in told if row >= 10_000] == [26_000]  # once two cycles are known


def test_batching_and_reloading_change_nothing():
    values, whole, pieces, events = (
        DAYS + 10 * (ROWS >= 600),
        Detector(season="1d"),
        Detector(season="1d"),
        [],
    )
    for start in range(0, len(ROWS), 50):
        events += pieces.update(values[start], TIMES[start])
        events += pieces.update(values[start + 1 : start + 50], TIMES[start + 1 : start + 50])
        pieces = Detector.from_bytes(pieces.to_bytes())
    assert events == whole.update(values, TIMES)
    assert pieces.opt.tobytes() == whole.opt.tobytes()
    assert partition(values, TIMES, season="1d").change_points == whole.change_points == [600]


def test_a_season_of_time_needs_times():
    with pytest.raises(InputError, match="needs times"):
        Detector(season="1d").update([1, 2])
    with pytest.raises(InputError, match="needs dates or seconds"):
        Detector(season="1d").update([1, 2], 1000 * TIMES[:2])


def test_traffic_that_is_idle_at_night_pages_no_one_once_it_is_learned():
    traffic = np.random.default_rng(0).poisson(
        100 * np.maximum(np.sin(np.arange(14 * 1440) * 2 * np.pi / 1440), 0)
    )
    assert [
        alert for alert in major_alerts(live(traffic, None, {"season": 1440})) if alert.index > 3000
    ] == []


@needs_data
def test_odd_days_of_real_cycles_are_told_with_no_echo():
    results = {own.name: numenta.seasonal_result(live, own, True) for own in data.load("seasonal", False)}
    assert all(is_right for _, is_right in results.values()), results
