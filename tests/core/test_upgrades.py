"""Saving an engine in parts, and loading one whose model has changed since."""

from dataclasses import replace

import numpy as np
import pytest

from streaming_core import NewerStateError, Settings, StateError
from streaming_core.engine import Engine
from streaming_core.models import gaussian
from streaming_core.points import Points

SETTINGS = Settings(model="gaussian")
VALUES = (np.random.default_rng(0).normal(size=300) + np.repeat([0, 6, 0], 100))[:, None]
GROWN = replace(gaussian.MODEL, memory=lambda settings, channels, penalty: [1.0, 0.0, 0.0])


def started(model):
    engine = Engine(SETTINGS, model)
    engine.extend(Points(VALUES[:150]))
    return engine


def test_an_upgrade_can_replace_the_memory_and_runs_only_once():
    def start_afresh(saved):
        saved.tables["memory"] = saved.fresh
        calls.append(saved.channels)

    old, later, calls = started(gaussian.MODEL), replace(GROWN, upgrades=(start_afresh,)), []
    engine = Engine.from_bytes(SETTINGS, old.to_bytes(), later)
    again = Engine.from_bytes(SETTINGS, engine.to_bytes(), later)
    assert (engine.upgraded, again.upgraded, calls) == (True, False, [1])
    assert len(engine.changed_parts()) == Engine.PARTS
    assert again.extend(Points(VALUES[150:])).events == old.extend(Points(VALUES[150:])).events != []
    with pytest.raises(NewerStateError, match="version 2 of the section 'gaussian'"):
        Engine.from_bytes(SETTINGS, engine.to_bytes())


def test_a_memory_that_grew_with_no_upgrade_is_refused():
    with pytest.raises(StateError, match="does not suit"):
        Engine.from_bytes(SETTINGS, started(gaussian.MODEL).to_bytes(), GROWN)


def test_only_the_slices_of_the_bulk_that_changed_are_saved_again():
    values, times = np.random.default_rng(0).normal(size=(6000, 1)), 1.7e9 + 300.0 * np.arange(6000)
    engine, stored, counts = Engine(Settings()), {}, []
    for rows in np.split(np.arange(6000), 60):
        engine.extend(Points(values[rows], times[rows]))
        changed = engine.changed_parts()
        stored |= changed
        counts.append(sum(map(bool, changed.values())))
        assert b"".join(stored.values()) == engine.to_bytes()
        engine = Engine.from_bytes(Settings(), engine.to_bytes())
    assert max(counts) <= 5 < sum(map(bool, stored.values()))
    with pytest.raises(StateError, match="checksum"):
        Engine.from_bytes(Settings(), stored[0])
