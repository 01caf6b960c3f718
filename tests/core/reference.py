"""The models and the recurrence written out plainly from their formulas. Nothing here imports the engine."""

from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
from scipy.special import gammaln, xlogy


def block_sums(column, n):
    """The sums over cells j..n-1, for every j."""
    return np.cumsum(column[:n][::-1], axis=0)[::-1]


def squares_around_mean(x, weight, n):
    x = x[:n] - x[n - 1]
    weight = weight[:n]
    return block_sums(weight * x * x, n) - block_sums(weight * x, n) ** 2 / block_sums(weight, n)


def gaussian(x, sigma):
    x, weight = x.reshape(len(x), -1), np.broadcast_to(sigma, x.shape).reshape(len(x), -1) ** -2.0
    return lambda n: -0.5 * squares_around_mean(x, weight, n).sum(axis=1)


def poisson(counts, exposure):
    return lambda n: xlogy(block_sums(counts, n), block_sums(counts, n) / block_sums(exposure, n))


def binary(successes, trials):
    return lambda n: poisson(successes, trials)(n) + poisson(trials - successes, trials)(n)


def meanvar(x):
    steps = np.append(np.nan, np.abs(np.diff(x)))
    smallest = np.fmin.accumulate(np.where(steps > 0, steps, np.nan))
    rounding = np.where(steps == 0, np.nan_to_num(smallest, nan=1e-40) ** 2 / 12, 0)

    def fitness(n):
        cells = n - np.arange(n)
        squares = squares_around_mean(x, np.ones(n), n) + block_sums(rounding, n)
        return -cells / 2 * np.log(np.maximum(squares / cells, 1e-100))

    return fitness


def linear(x, times, sigma):
    def fitness(n):
        weight, t, y = sigma[:n] ** -2.0, times[:n] - times[n - 1], x[:n] - x[n - 1]
        total = block_sums(weight, n)
        product = (
            block_sums(weight * t * y, n) - block_sums(weight * t, n) * block_sums(weight * y, n) / total
        )
        spread = squares_around_mean(t, weight, n)
        explained = np.divide(product**2, spread, out=np.zeros(n), where=spread > 0)
        return -0.5 * (squares_around_mean(y, weight, n) - explained)

    return fitness


def arrival_cells(times):
    """Counts, widths and end times of the cells that later times have closed."""
    distinct, counts = np.unique(times, return_counts=True)
    gaps = np.diff(distinct)
    return counts[:-1].astype(float), np.append(gaps[0], gaps[:-1]), distinct[:-1]


def exponential(times):
    counts, widths, ends = arrival_cells(times)

    def fitness(n):
        total, duration = block_sums(counts, n), block_sums(widths, n)
        place = 1 - block_sums(counts[:n] * (ends[n - 1] - ends[:n]), n) / total / duration

        def likelihood(swing):
            swing = np.where(np.abs(swing) < 1e-12, 1e-12, swing)
            return total * (np.log(total / duration) - 1 + swing * place - np.log(np.expm1(swing) / swing))

        low, high = np.full(n, -50.0), np.full(n, 50.0)
        for _ in range(45):  # it is concave in a·T
            middle = (low + high) / 2
            rising = likelihood(middle + 1e-5) > likelihood(middle - 1e-5)
            low, high = np.where(rising, middle, low), np.where(rising, high, middle)
        return likelihood(low)

    return fitness


def gaussian_marginal(x, sigma, mean, spread):
    def fitness(n):
        weight, y = sigma[:n] ** -2.0, x[:n] - mean
        precision = block_sums(weight, n) + spread**-2
        quadratic = block_sums(weight * y * y, n) - block_sums(weight * y, n) ** 2 / precision
        return -0.5 * (quadratic + np.log(precision * spread**2) + block_sums(np.log(2 * np.pi / weight), n))

    return fitness


def counts_marginal(counts, exposure, shape, rate):
    def fitness(n):
        after = shape + block_sums(counts, n)
        alone = block_sums(counts * np.log(exposure) - gammaln(counts + 1), n)
        prior = shape * np.log(rate) - gammaln(shape)
        return alone + prior + gammaln(after) - after * np.log(rate + block_sums(exposure, n))

    return fitness


def recurrence(fitness, cells, penalty, min_size=1):
    """opt and lastchange with every candidate scored, and how far each winner led the next best."""
    opt, lastchange, lead = np.zeros(cells + 1), np.zeros(cells + 1, int), np.full(cells + 1, np.inf)
    for n in range(1, cells + 1):
        j = np.arange(n)
        legal = (j == 0) | ((j >= min_size) & (n - j >= min_size))
        totals = np.where(legal, opt[:n] + fitness(n) - penalty, -np.inf)
        opt[n], lastchange[n] = totals.max(), totals.argmax()
        totals[lastchange[n]] = -np.inf
        lead[n] = opt[n] - totals.max()
    return opt, lastchange, lead


def enumerated(fitness, cells, penalty, min_size=1):
    """The greatest total of all 2^(cells - 1) partitions."""
    table = [None, *map(fitness, range(1, cells + 1))]
    totals = []
    for changes in (chosen for size in range(cells) for chosen in combinations(range(1, cells), size)):
        blocks = list(pairwise([0, *changes, cells]))
        if not changes or all(end - start >= min_size for start, end in blocks):
            totals.append(sum(table[end][start] - penalty for start, end in blocks))
    return max(totals)


def path(lastchange, n):
    found = []
    while n := int(lastchange[n]):
        found.append(n)
    return found[::-1]


@dataclass
class Series:
    """Input for one model, with that model's fitness on it."""

    settings: dict
    columns: dict
    fitness: object
    cells: int
    least_size: int = 1
    penalty: float | None = None  # where the fitness holds for one penalty only

    def rows(self, start, end):
        return {name: column[start:end] for name, column in self.columns.items()}

    @property
    def points(self):
        return len(next(iter(self.columns.values())))
