"""The changes of a whole series, with the fields of live events."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streaming_core.arrays import F64
from streaming_core.results import Aspect, Event, Side
from streaming_core.whole.blocks import Blocks
from streaming_core.whole.cycles import Seasonal
from streaming_core.whole.endings import numbered
from streaming_core.whole.lines import as_level, fit_lines
from streaming_core.whole.noise import OUTLIER
from streaming_core.whole.rarity import (
    LEVEL_POINTS,
    MAJOR,
    NORMAL_EXTREME,
    SPIKE,
    SPREAD_POINTS,
    Swings,
)
from streaming_core.whole.search import Search
from streaming_core.whole.steps import WIDTHS

PLAUSIBLE = 3.7  # nats: places within this of the best one hold the true one 19 times in 20 (Siegmund, 1988)
NEAR = 4  # points on each side, which give the level at a plain step
BESIDE = 10  # points; a spread or a spike this near to another change is part of the same happening
WIDER = 1.25  # the least ratio of two spreads that are told apart
SPIKES_A_POINT = 1 / 1000  # excursions that come this often are usual


class Finding(NamedTuple):
    aspect: Aspect
    row: int
    rows: list[int]  # the first and the last plausible one
    before: Side
    after: Side
    is_up: bool
    evidence: float
    rarity: float


def changes_of(blocks: Blocks, search: Search, times: F64, seasonal: Seasonal | None) -> list[Event]:
    swings = Swings(blocks.clean, blocks.fit.line)
    told = [_boundary(blocks, block, search, swings) for block in range(1, len(blocks.fit.starts))]
    is_taken = np.zeros(len(times), bool)

    def take(finding: Finding) -> None:
        is_taken[max(finding.rows[0] - BESIDE, 0) : finding.rows[1] + BESIDE] = True

    for finding in told:
        take(finding)
    for channel in range(len(blocks.noises)):
        for finding in (*_spreads(blocks, channel, swings), *_spikes(blocks, channel, swings)):
            if not is_taken[finding.row]:
                told.append(finding)
                take(finding)
    changes = numbered([_event(finding, times) for finding in sorted(told, key=lambda own: own.row)])
    if seasonal:
        for change in changes:
            change.cycle = seasonal.cycle.name
            for side in change.before, change.after:
                side.level = float(seasonal.put_back(np.array(side.level), change.index))
    return changes


def _event(finding: Finding, times: F64) -> Event:
    return Event(
        "final",
        0,
        finding.row,
        float(times[finding.row]),
        len(times) - 1,
        float(times[-1]),
        finding.before,
        finding.after,
        "up" if finding.is_up else "down",
        float(finding.evidence),
        finding.aspect,
        float(finding.rarity),
        "major" if finding.rarity >= MAJOR else "minor",
        index_range=finding.rows,
    )


def _boundary(blocks: Blocks, block: int, search: Search, swings: Swings) -> Finding:
    """The start of a block: a step, or else a turn of the trend."""
    fit = blocks.fit
    start, row, end = [*fit.starts[block - 1 : block + 2].tolist(), len(fit.line)][:3]
    clean, weights, times = blocks.clean[start:end], blocks.weights[start:end], search.times[start:end]
    split, slopes, plain = row - start, fit.slopes[block - 1 : block + 1], blocks.plain.get(row, 0)
    apart = fit_lines(clean, times, weights, np.array([0, split]), search.penalty)
    evidence = apart.fitness - fit_lines(clean, times, weights, np.array([0]), search.penalty).fitness
    before = fit.line[row - 1] + slopes[0] * (times - times[split - 1])[:, None]
    after = fit.line[row] + slopes[1] * (times - times[split])[:, None]
    if plain:  # it is sharp, so wander neither blurs its place nor counts in its size
        sigma = np.column_stack([noise.sigma[start:end] for noise in blocks.noises])
        weights = sigma**-2 * (np.abs(np.arange(len(clean)) + 0.5 - split) < WIDTHS[-1])[:, None]
        before += _wander((clean - before)[:split][-NEAR:], sigma[split - 1])
        after += _wander((clean - after)[split:][:NEAR], sigma[split])
    sides = Side(as_level(before[split]), split), Side(as_level(after[split]), end - row)
    if slopes.any():
        sides[0].slope, sides[1].slope = map(as_level, slopes)

    gaps = after - before
    channel = int((weights * gaps**2).sum(axis=0).argmax())
    costs = np.cumsum(0.5 * (weights * ((clean - before) ** 2 - (clean - after) ** 2)).sum(axis=1))
    rows, size = _plausible(costs, start, row), gaps[split, channel]
    # It is a turn if the two lines could meet where they cross, and lose less than a step would cost.
    crossings = np.flatnonzero(np.diff(gaps[:, channel] > 0))
    is_turn = (costs[crossings] < costs[split - 1] + search.penalty).any()
    if is_turn:
        corner = int(crossings[0]) + 1
        rows = [min(rows[0], start + corner), max(rows[1], start + corner)]
        size = gaps[corner : corner + split, channel].mean()
    usual = swings.usual(min(end - row, LEVEL_POINTS), before[split])[channel]
    if plain:
        nearby = NORMAL_EXTREME * abs(size) / np.sqrt(2 * plain)
        usual = min(usual, max(nearby, swings.least(before[split])[channel]))
    aspect: Aspect = "trend" if is_turn else "level"
    return Finding(aspect, row, rows, *sides, size > 0, max(evidence, plain), abs(size) / usual)


def _wander(left: F64, sigma: F64) -> F64:
    """The mean of some residuals, if it is more than noise."""
    mean = left.mean(axis=0)
    return np.where(np.abs(mean) > OUTLIER * sigma / np.sqrt(len(left)), mean, 0)


def _spreads(blocks: Blocks, channel: int, level_swings: Swings) -> Iterator[Finding]:
    noise, line = blocks.noises[channel], blocks.fit.line
    edges, logs = [*noise.regimes.tolist(), len(line)], noise.log_sizes
    means = np.add.reduceat(logs, noise.regimes) / np.diff(edges)
    swings = Swings(logs[:, None], means.repeat(np.diff(edges))[:, None])
    for start, row, end, old, new in zip(edges, edges[1:], edges[2:], means, means[1:], strict=False):
        was, now = (
            own.std(axis=0) for own in np.split(blocks.clean[start:end] - line[start:end], [row - start])
        )
        smaller, larger = (was, now) if new > old else (now, was)
        if larger[channel] <= WIDER * smaller[channel]:
            continue  # the noise changed its texture, not its size
        before = Side(as_level(line[row - 1]), row - start, spread=as_level(was))
        after = Side(as_level(line[row]), end - row, spread=as_level(now))
        losses = 0.5 * ((logs[start:end] - old) ** 2 - (logs[start:end] - new) ** 2) / noise.log_variance
        evidence = 0.5 * (new - old) ** 2 / noise.log_variance / (1 / before.cells + 1 / after.cells)
        # A change of spread is no rarer than its noisier side is beside the least swing.
        rarity = min(
            abs(new - old) / swings.usual(min(after.cells, SPREAD_POINTS), 1)[0],
            NORMAL_EXTREME * larger[channel] / level_swings.least(line[row])[channel],
        )
        yield Finding(
            "spread",
            row,
            _plausible(np.cumsum(losses), start, row),
            before,
            after,
            new > old,
            evidence,
            rarity,
        )


def _spikes(blocks: Blocks, channel: int, swings: Swings) -> Iterator[Finding]:
    """The runs of outliers that go far beyond the others."""
    noise, line, starts = blocks.noises[channel], blocks.fit.line, blocks.fit.starts
    runs = np.flatnonzero(np.diff(noise.is_outlier, prepend=False, append=False)).reshape(-1, 2)
    heights = blocks.values[:, channel] - line[:, channel]
    peaks = np.maximum.reduceat(np.abs(heights) * noise.is_outlier, runs[:, 0])
    rank = 3 + int(SPIKES_A_POINT * len(line))  # twice is not yet a habit
    common = np.sort(peaks)[-rank] if len(peaks) >= rank else 0
    for row, end in runs[peaks > SPIKE * common].tolist():
        top = row + int(np.abs(heights[row:end]).argmax())
        usual = max(common, NORMAL_EXTREME * noise.sigma[top], swings.usual(1, line[top])[channel])
        if (rarity := abs(heights[top]) / usual) > SPIKE:
            before = Side(as_level(line[top]), row - int(starts[starts.searchsorted(row, "right") - 1]))
            after = Side(as_level(blocks.values[top]), end - row)
            evidence = 0.5 * (NORMAL_EXTREME * rarity) ** 2
            yield Finding("spike", row, [row, row], before, after, heights[top] > 0, evidence, rarity)


def _plausible(costs: F64, start: int, row: int) -> list[int]:
    """The first and last likely place of a change, given the cost of placing it after each point."""
    likely = start + 1 + np.flatnonzero(costs[:-1] <= costs[row - start - 1] + PLAUSIBLE)
    return [int(likely[0]), int(likely[-1])]
