"""Streams of every kind that the last release could store, each with a step still to come."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tests.support.streams import START

# The level steps up at FIRST_STEP and down at NEXT_STEP. The release is sent the points before STORED.
FIRST_STEP, STORED, NEXT_STEP, LENGTH = 300, 603, 700, 800
SINGLY = 5  # the last of those come one a request, which leaves them out of the saved engine


def _noisy(rng, high):
    return {"values": rng.normal(50 + 12 * high)}


def _counted(rng, high):
    return {"values": rng.poisson(20 + 60 * high)}


def _tried(rng, high):
    return {"values": rng.binomial(50, 0.2 + 0.6 * high), "trials": np.full(LENGTH, 50)}


def _arriving(rng, high):
    return {"times": START + rng.gamma(10, 6 / (1 + 19 * high)).cumsum()}


def _cycling(rng, high):
    return {"values": rng.normal(100 + 30 * high + 10 * np.sin(np.arange(LENGTH) * 2 * np.pi / 24))}


class Kind(NamedTuple):
    settings: dict
    make: Callable = _noisy

    def body(self, start, end):
        high = (np.arange(LENGTH) >= FIRST_STEP) & (np.arange(LENGTH) < NEXT_STEP)
        columns = {"times": START + 60.0 * np.arange(LENGTH)} | self.make(np.random.default_rng(1), high)
        return {name: column[start:end].tolist() for name, column in columns.items()}


KINDS = {
    "auto": Kind({}),
    "gaussian": Kind({"model": "gaussian", "sigma": 1}),
    "meanvar": Kind({"model": "meanvar"}),
    "linear": Kind({"model": "linear", "sigma": 1}),
    "gaussian_marginal": Kind({"model": "gaussian_marginal", "sigma": 1}),
    "counts": Kind({"model": "counts"}, _counted),
    "counts_marginal": Kind({"model": "counts_marginal"}, _counted),
    "binary": Kind({"model": "binary"}, _tried),
    "events": Kind({"model": "events"}, _arriving),
    "exponential": Kind({"model": "exponential"}, _arriving),
    "season in points": Kind({"season": 24}, _cycling),
    "season in time": Kind({"season": "24m"}, _cycling),
    "channels": Kind({}, lambda rng, high: {"values": rng.normal(50 + np.outer(high, [12, 0, 20]))}),
    "counter": Kind(
        {"counter": True}, lambda rng, high: {"values": rng.normal(600 + 300 * high, 9).cumsum()}
    ),
    "weights": Kind({"model": "gaussian"}, lambda rng, high: _noisy(rng, high) | {"sigma": 1.0 + high}),
    "filtered": Kind({"min_change": "5%", "confirm": 3, "min_size": 3}),
    "trimmed": Kind({"retention": 100}),
    "held": Kind({"lateness": "1h"}),
    "silent": Kind({"silence_after": 0.2}),
    'load{host="é/1", job="node"}': Kind({}),
}
