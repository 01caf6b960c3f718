"""Seeded series for each model: a random walk of levels, with changes from faint to plain."""

import numpy as np

from streaming_core import Settings
from streaming_core.engine import Engine
from streaming_core.kernel import layout as L
from streaming_core.kernel import means
from tests.core import reference
from tests.core.reference import Series


class Exponential:
    """A user's fitness: waiting times with a constant mean."""

    def statistics(self, values, times):
        return np.column_stack([np.ones(len(values)), values])

    def fitness(self, sums):
        return -sums[:, 0] * np.log(sums[:, 1] / sums[:, 0])


def levels(rng, n):
    steps = (
        rng.normal(size=n)
        * rng.choice([0.3, 1, 3], n)
        * (rng.random(n) < rng.choice([2, 8, 30]) / max(n, 60))
    )
    walk = np.cumsum(steps)
    return walk - walk.mean()


def gaussian(rng, n, channels=(), rounded=False, per_point=True):
    sigma = rng.uniform(0.5, 2, (n, *channels)) if per_point else np.ones((n, *channels))
    x = (levels(rng, n) + (sigma * rng.normal(size=sigma.shape)).T).T
    x = np.round(x) if rounded else x
    columns = {"values": x, "sigma": sigma} if per_point else {"values": x}
    return Series({"model": "gaussian"}, columns, reference.gaussian(x, sigma), n)


def wild(rng, n):
    """Values and weights that differ by too much to share a tile."""
    sigma = np.where(rng.random(n) < 0.1, 300.0, 1.0)
    x = 100 * np.round(levels(rng, n)) + sigma * rng.normal(size=n) + 500 * (rng.random(n) < 0.03)
    return Series({"model": "gaussian"}, {"values": x, "sigma": sigma}, reference.gaussian(x, sigma), n)


def ramp(rng, n):
    x = np.arange(n) * rng.choice([0.001, 0.01, -0.3]) + rng.choice([0, 0.1]) * rng.normal(size=n)
    return Series({"model": "gaussian"}, {"values": x}, reference.gaussian(x, 1.0), n)


def poisson_draw(rng, n):
    exposure = rng.uniform(0.2, 3, n)
    return rng.poisson(rng.choice([0.1, 3, 500]) * np.exp(levels(rng, n) / 4) * exposure).astype(
        float
    ), exposure


def counts(rng, n):
    x, exposure = poisson_draw(rng, n)
    return Series({"model": "counts"}, {"values": x, "exposure": exposure}, reference.poisson(x, exposure), n)


def binary(rng, n):
    trials = rng.integers(1, rng.choice([2, 30]), n)
    x = rng.binomial(trials, 1 / (1 + np.exp(-levels(rng, n)))).astype(float)
    return Series({"model": "binary"}, {"values": x, "trials": trials}, reference.binary(x, trials), n)


def arrival_times(rng, n):
    distinct = np.cumsum(rng.exponential(np.exp(levels(rng, n + 1) / 4)))
    return np.repeat(distinct, 1 + (rng.random(n + 1) < 0.1))


def events(rng, n):
    times = arrival_times(rng, n)
    return Series(
        {"model": "events"}, {"times": times}, reference.poisson(*reference.arrival_cells(times)[:2]), n
    )


def exponential(rng, n):
    times = arrival_times(rng, n)
    return Series({"model": "exponential"}, {"times": times}, reference.exponential(times), n, least_size=2)


def meanvar(rng, n, rounded=False):
    x = levels(rng, n) + np.exp(levels(rng, n) / 6) * rng.normal(size=n)
    x = np.round(3 * x) if rounded else x
    return Series({"model": "meanvar"}, {"values": x}, reference.meanvar(x), n, least_size=2)


def linear(rng, n):
    times, sigma = np.cumsum(rng.uniform(0.1, 2, n)), rng.uniform(0.5, 2, n)
    x = np.cumsum(levels(rng, n)) / 30 + sigma * rng.normal(size=n)
    columns = {"values": x, "times": times, "sigma": sigma}
    return Series({"model": "linear"}, columns, reference.linear(x, times, sigma), n, least_size=3)


def gaussian_marginal(rng, n):
    columns = gaussian(rng, n).columns
    fitness = reference.gaussian_marginal(columns["values"], columns["sigma"], 0.5, 4.0)
    return Series(
        {"model": "gaussian_marginal", "prior": (0.5, 4.0), "max_candidates": 9999}, columns, fitness, n
    )


def counts_marginal(rng, n):
    x, exposure = poisson_draw(rng, n)
    settings = {"model": "counts_marginal", "prior": (2.0, 0.1), "max_candidates": 9999}
    return Series(
        settings, {"values": x, "exposure": exposure}, reference.counts_marginal(x, exposure, 2.0, 0.1), n
    )


def own_fitness(rng, n):
    x = rng.exponential(np.exp(levels(rng, n) / 3))
    fitness = reference.poisson(np.ones(n), x)
    return Series({"model": Exponential(), "max_candidates": 9999}, {"values": x}, fitness, n)


def auto_fitness(values, **settings):
    """The reference fitness of the cells that `auto` makes, read from its open tile one by one."""
    engine, cells = Engine(Settings(**settings)), []
    state = engine.begin(1)
    tile = state.head[L.TILE_SUMMARIES :][: L.SHORT_TILE * state.width].reshape(L.SHORT_TILE, -1)
    for row, value in enumerate(values):
        engine.push(value, row)
        cells.append(tile[int(state.head[L.FILLED]) - 1, [means.ANCHOR, means.WEIGHT]])
    cells = np.array(cells)
    return reference.gaussian(cells[:, 0], cells[:, 1] ** -0.5)


def auto(rng, n):
    """Its fitness is for `auto_fitness` to give, once the penalty and `min_size` are known."""
    x, penalty = levels(rng, n) + rng.standard_t(2, n), rng.choice([0.5, 3.0, 10.0])
    return Series({"model": "auto"}, {"values": x}, None, n, penalty=penalty)


GENERATORS = {
    "auto": auto,
    "gaussian": gaussian,
    "gaussian-whole-numbers": lambda rng, n: gaussian(rng, n, rounded=True, per_point=False),
    "gaussian-three-channels": lambda rng, n: gaussian(rng, n, channels=(3,)),
    "gaussian-wild": wild,
    "gaussian-ramp": ramp,
    "counts": counts,
    "events": events,
    "binary": binary,
    "meanvar": meanvar,
    "meanvar-whole-numbers": lambda rng, n: meanvar(rng, n, rounded=True),
    "linear": linear,
    "exponential": exponential,
    "gaussian_marginal": gaussian_marginal,
    "counts_marginal": counts_marginal,
    "own-fitness": own_fitness,
}
