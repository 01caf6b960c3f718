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
from streaming_core.whole.noise import LOG_SIZE_VARIANCE
from streaming_core.whole.rarity import LEVEL_POINTS, MAJOR, NORMAL_EXTREME, SPIKE, SPREAD_POINTS, Swings
from streaming_core.whole.search import Search

PLAUSIBLE = 3.7  # nats: places within this of the best one hold the true one 19 times in 20 (Siegmund, 1988)
BESIDE = 10  # points; a spread or a spike this near to another change is part of the same happening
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
        for finding in (*_spreads(blocks, channel), *_spikes(blocks, channel, swings)):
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
    split, slopes = row - start, fit.slopes[block - 1 : block + 1]
    before = fit.line[row - 1] + slopes[0] * (times - times[split - 1])[:, None]
    after = fit.line[row] + slopes[1] * (times - times[split])[:, None]
    sides = Side(as_level(before[split]), split), Side(as_level(after[split]), end - row)
    if slopes.any():
        sides[0].slope, sides[1].slope = map(as_level, slopes)

    # The end of a line has four times the variance of a mean.
    doubt = (np.where(slopes, 4, 1) / np.add.reduceat(weights, [0, split])).sum(axis=0)
    size = after[split] - before[split]
    is_step = row in blocks.plain or not slopes.any() or (0.5 * size**2 / doubt > search.penalty).any()
    if not is_step:
        size = (after - before)[split:].mean(axis=0)
    rarities = np.abs(size) / swings.usual(min(end - row, LEVEL_POINTS), before[split])
    is_up = (size if is_step else slopes[1] - slopes[0])[rarities.argmax()] > 0

    apart, joined = (
        fit_lines(clean, times, weights, np.array(own), search.penalty) for own in ([0, split], [0])
    )
    evidence = max(apart.fitness - joined.fitness, blocks.plain.get(row, 0))
    if row in blocks.plain:  # wander does not blur the place of a sharp step
        weights = np.column_stack([noise.sigma[start:end] for noise in blocks.noises]) ** -2
    rows = _plausible(
        0.5 * (weights * ((clean - before) ** 2 - (clean - after) ** 2)).sum(axis=1), start, row
    )
    return Finding("level" if is_step else "trend", row, rows, *sides, is_up, evidence, rarities.max())


def _spreads(blocks: Blocks, channel: int) -> Iterator[Finding]:
    noise, line = blocks.noises[channel], blocks.fit.line
    edges, logs = [*noise.regimes.tolist(), len(line)], noise.log_sizes
    means = np.add.reduceat(logs, noise.regimes) / np.diff(edges)
    swings = Swings(logs[:, None], means.repeat(np.diff(edges))[:, None])
    for start, row, end, old, new in zip(edges, edges[1:], edges[2:], means, means[1:], strict=False):
        was, now = (
            own.std(axis=0) for own in np.split(blocks.clean[start:end] - line[start:end], [row - start])
        )
        if (now[channel] > was[channel]) != (new > old):
            continue  # the noise changed its texture, not its size
        before = Side(as_level(line[row - 1]), row - start, spread=as_level(was))
        after = Side(as_level(line[row]), end - row, spread=as_level(now))
        losses = 0.5 * ((logs[start:end] - old) ** 2 - (logs[start:end] - new) ** 2) / LOG_SIZE_VARIANCE
        evidence = 0.5 * (new - old) ** 2 / LOG_SIZE_VARIANCE / (1 / before.cells + 1 / after.cells)
        rarity = abs(new - old) / swings.usual(min(after.cells, SPREAD_POINTS), 1)[0]
        yield Finding(
            "spread", row, _plausible(losses, start, row), before, after, new > old, evidence, rarity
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


def _plausible(losses: F64, start: int, row: int) -> list[int]:
    """The first and last likely place of a change, given what each point loses by lying before it."""
    costs = np.cumsum(losses)[:-1]
    likely = start + 1 + np.flatnonzero(costs <= costs[row - start - 1] + PLAUSIBLE)
    return [int(likely[0]), int(likely[-1])]
