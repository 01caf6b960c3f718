"""What `auto` says of a change: its aspect, its severity, what it ends, and the cycle that it broke."""

import numpy as np
import pytest

from benchmarks.alerts import trials
from benchmarks.alerts.drills import DRILLS
from benchmarks.alerts.events import major_alerts
from streaming_core import Detector, InputError, Settings
from streaming_core.engine import Engine
from streaming_core.points import Points
from tests.core.test_auto import detected, noise

ROWS = np.arange(3000)
EVERYTHING = (
    100
    + noise(3000) * np.where((ROWS >= 1500) & (ROWS < 1800), 3, 1)
    + 40 * (ROWS == 500)
    - 30 * ((ROWS >= 1000) & (ROWS < 1050))
    + 0.5 * np.maximum(ROWS - 2500, 0)
)


def test_each_happening_is_told_once_as_what_it_is():
    events = Detector().update(EVERYTHING, 1.7e9 + 10 * ROWS)
    spike, fall, rise, wider, narrower, _ = (event for event in events if event.type == "detected")
    trend = major_alerts(events)[-1]
    assert (spike.aspect, spike.index, spike.at_index, spike.severity) == ("spike", 500, 501, "major")
    assert (fall.aspect, fall.index, fall.severity, fall.index_range) == (
        "level",
        1000,
        "major",
        [1000, 1000],
    )
    assert (rise.index, rise.ends, rise.severity) == (1050, fall.change, "major")
    assert (wider.aspect, narrower.ends) == ("spread", wider.change)
    assert (wider.before.spread, wider.after.spread) == pytest.approx((1, 3), rel=0.5)
    assert (trend.aspect, trend.index) == ("trend", pytest.approx(2500, abs=5))
    assert (trend.before.slope, trend.after.slope) == pytest.approx((0, 0.05), abs=0.015)  # a second


@pytest.mark.parametrize("aspects", [["spike"], "level, trend"])
def test_aspects_filter_events_and_leave_the_partition(aspects):
    plain, filtered = Detector(), Detector(aspects=aspects)
    wanted = [(e.aspect, e.index) for e in plain.update(EVERYTHING) if e.aspect in aspects]
    assert [(e.aspect, e.index) for e in filtered.update(EVERYTHING)] == wanted != []
    np.testing.assert_array_equal(filtered.opt, plain.opt)


@pytest.mark.parametrize(
    "setting",
    [{"aspects": []}, {"aspects": "level,size"}, {"timezone": "Mars/Olympus"}, {"timezone": "../x"}],
)
def test_a_wrong_aspect_or_zone_is_refused_by_name(setting):
    with pytest.raises(InputError, match=f"{next(iter(setting))}.*expected"):
        Detector(**setting)


def test_a_tiny_move_of_a_nearly_flat_metric_is_minor():
    (event,) = detected(1000 + 0.1 * noise(3000) + 3 * (ROWS >= 2000))
    assert (event.severity, event.rarity) == ("minor", pytest.approx(0.3, abs=0.05))


def test_a_shift_that_lasts_turns_major_by_a_move():
    events = Detector().update(10 + noise(3000) + 2 * (ROWS >= 2000))
    (alert,) = major_alerts(events)
    assert (events[0].severity, alert.type, alert.change) == ("minor", "moved", events[0].change)


def test_a_leak_is_major_only_once_it_leads_past_the_values_that_the_stream_has_had():
    rows = np.arange(6000)
    leak = 100 + noise(6000) + 0.1 * np.maximum(rows - 4000, 0)
    plain, known = (
        major_alerts(Detector().update(own, 60.0 * rows))[-1] for own in (leak, leak + 80 * (rows < 900))
    )
    assert plain.aspect == known.aspect == "trend"
    assert plain.at_index < 4300
    assert 4800 < known.at_index < 5100


def test_a_pause_in_sparse_counts_is_not_a_stuck_sensor():
    counts = (np.random.default_rng(0).random(3000) < 0.03) * (ROWS < 2000.0)
    assert [event for event in major_alerts(Detector().update(counts * 1.0)) if event.index > 1900] == []


def test_a_step_that_waits_for_confirm_is_as_severe():
    (event,) = detected(100 + noise(3000) + 20 * (ROWS >= 2000), confirm=10)
    assert event.severity == "major"


def test_a_period_is_found_without_times_unless_season_is_off():
    values = Points((noise(3000) + 10 * np.sin(2 * np.pi * ROWS / 37))[:, None])
    found, forbidden = Engine(Settings()), Engine(Settings(season="off"))
    assert np.abs(found.extend(values).expected - values.values[:, 0])[1000:].mean() < 1.2
    forbidden.extend(values)
    assert (found.cycle.name, found.cycle.points, forbidden.cycle) == ("period", 37, None)


def test_batching_and_reloading_change_nothing_under_a_found_cycle_and_the_state_stays_small():
    trial = trials.trial(DRILLS, "traffic falls 30%, 5 min", 0)
    settings, points = Settings(timezone="Etc/GMT"), Points(trial.values[:, None], trial.times)
    whole, pieces, events = Engine(settings), Engine(settings), []
    for rows in np.array_split(np.arange(len(points)), 97):
        events += pieces.extend(points.take(rows)).events
        pieces = Engine.from_bytes(settings, pieces.to_bytes())
    assert events == whole.extend(points).events
    assert pieces.open_blocks() == whole.open_blocks()
    assert whole.cycle.name == major_alerts(events)[-1].cycle == "weekdays"
    assert len(whole.to_bytes()) <= 32 * 1024


def test_one_of_several_channels_breaks_its_cycle():
    values = 100 + np.column_stack([noise(3000), noise(3000, 1) + 20 * np.sin(2 * np.pi * ROWS / 50)])
    values[2000:, 1] -= 15
    (event,) = [event for event in detected(values) if event.index > 500]
    assert (event.index, event.cycle) == (2000, "period")
    assert np.subtract(event.after.level, event.before.level) == pytest.approx([0, -15], abs=2.5)
