"""What the models with stated fitness say of a change: its aspect, its sides, and where it may lie."""

import numpy as np
import pytest

from streaming_core import Detector, Settings
from streaming_core.engine import Engine
from streaming_core.points import Points

ROWS = np.arange(300.0)
AFTER = ROWS >= 150


def noise(seed):
    return np.random.default_rng(seed).normal(size=len(ROWS))


def first_alerts(model, draw, seeds=20, **settings):
    told = (Detector(model, **settings).update(**draw(seed)) for seed in range(seeds))
    return [next(event for event in events if event.at_index >= 150) for events in told]


def settled(model, values, times=None):
    """The change as measured on the whole series."""
    engine = Engine(Settings(model=model))
    growth = engine.grow(Points(values[:, None], times))
    (event,) = engine.changes_between(np.concatenate([growth.block_rows, engine.open_block_rows()]))
    return event


@pytest.mark.parametrize(
    ("model", "level", "spread", "aspect", "direction"),
    [
        ("meanvar", 0, np.where(AFTER, 3, 1), "spread", "up"),
        ("meanvar", 0, np.where(AFTER, 0.2, 1), "spread", "down"),
        ("meanvar", -8 * AFTER, 1, "level", "down"),
        ("meanvar", 1.5 * AFTER, 1, "level", "up"),
        ("linear", 0.5 * ROWS - 40 * AFTER, 1, "level", "down"),
        ("linear", -3 * ROWS + 12 * AFTER, 1, "level", "up"),
        ("linear", 3 * ROWS - 2 * AFTER * (ROWS - 150), 1, "trend", "down"),
    ],
)
def test_the_first_alert_says_what_changed(model, level, spread, aspect, direction):
    alerts = first_alerts(model, lambda seed: {"values": level + spread * noise(seed)})
    assert sum((alert.aspect, alert.direction) == (aspect, direction) for alert in alerts) >= 17


def test_linear_gives_the_levels_at_the_step_and_the_slopes_by_time():
    event = settled("linear", 100 + ROWS - 40 * AFTER + noise(0), 1.7e9 + 10 * ROWS)
    assert (event.aspect, event.direction, event.index, event.index_range) == (
        "level",
        "down",
        150,
        [150, 150],
    )
    assert (event.before.level, event.after.level) == pytest.approx((250, 210), abs=0.5)
    assert (event.before.slope, event.after.slope) == pytest.approx((0.1, 0.1), abs=0.001)
    assert event.before.spread is None


def test_meanvar_gives_both_spreads():
    event = settled("meanvar", 50 + np.where(AFTER, 30, 3) * noise(1))
    assert (event.aspect, event.direction, event.before.slope) == ("spread", "up", None)
    assert (event.before.spread, event.after.spread) == pytest.approx((3, 30), rel=0.15)


@pytest.mark.parametrize(
    ("model", "values"),
    [("meanvar", np.where(AFTER, 1, 10) * noise(2)), ("linear", np.minimum(ROWS, 150) + noise(2))],
)
def test_the_filters_look_at_the_aspect_that_changed(model, values):
    def told(**filters):
        return [
            event.aspect for event in Detector(model, **filters).update(values) if event.type == "detected"
        ]

    assert told(direction="down", min_change=5) == ["spread" if model == "meanvar" else "trend"]
    assert told(direction="up") == told(min_change=500) == []


def counted(seed):
    return {"values": np.random.default_rng(seed).poisson(3 + 4 * AFTER)}


def arriving(seed):
    return {"times": np.cumsum(np.random.default_rng(seed).exponential(np.where(AFTER, 0.15, 1)))}


@pytest.mark.parametrize(
    ("model", "draw"),
    [
        *[
            (name, lambda seed: {"values": 2 * AFTER + noise(seed)})
            for name in ("gaussian", "gaussian_marginal")
        ],
        *[(name, lambda seed: {"values": 3 * AFTER + noise(seed)}) for name in ("meanvar", "linear")],
        *[(name, counted) for name in ("counts", "counts_marginal")],
        *[(name, arriving) for name in ("events", "exponential")],
        ("binary", lambda seed: {"values": noise(seed) < np.where(AFTER, 1, -1)}),
    ],
)
def test_the_range_is_narrow_and_usually_holds_the_true_index(model, draw):
    alerts = first_alerts(model, draw, seeds=30)
    assert all(
        alert.index_range[0] <= alert.index <= alert.index_range[1] <= alert.at_index for alert in alerts
    )
    assert sum(alert.index_range[0] <= 150 <= alert.index_range[1] for alert in alerts) >= 24
    assert np.median([np.ptp(alert.index_range) for alert in alerts]) <= (
        24 if model == "exponential" else 12
    )
