// The lines of a chart, with about as many vertices as it has pixels.
import { bisect } from "./series.js";

const CURVE_PIECES = 24;

/** Keeps the lowest and highest point of each pixel column, so that no spike is lost. */
function thinned(xs, ys, first, end, view) {
  if (end - first <= 2 * view.pixels) return { x: xs.slice(first, end), y: ys.slice(first, end) };
  // Columns are tied to absolute time and to a few widths, or a live chart would shimmer as it scrolls.
  const width = 2 ** (Math.floor(4 * Math.log2((view.to - view.from) / view.pixels)) / 4);
  const kept = [];
  for (let start = first, next = first; start < end; start = next) {
    const column = Math.floor(xs[start] / width);
    let [low, high] = [start, start];
    for (next = start + 1; next < end && Math.floor(xs[next] / width) === column; next++) {
      if (ys[next] < ys[low]) low = next;
      if (ys[next] > ys[high]) high = next;
    }
    // The ends keep the line true across a gap, and a block's level from sloping to the next.
    kept.push(...new Set([start, Math.min(low, high), Math.max(low, high), next - 1]));
  }
  return { x: kept.map((index) => xs[index]), y: kept.map((index) => ys[index]) };
}

/** The line of events is a histogram: events a second. A point's value is how many it stands for. */
function rateLine(times, counts, view) {
  const count = bisect(times, view.to) - bisect(times, view.from);
  const bins = Math.max(4, Math.min(view.pixels / 4, count / 8));
  const width = 2 ** Math.ceil(Math.log2((view.to - view.from) / bins));
  const end = Math.min(view.to, times.at(-1));
  const line = { x: [], y: [] };
  for (
    let bin = Math.floor(Math.max(view.from, times[0]) / width);
    bin * width < end && line.x.length < 4 * bins;
    bin++
  ) {
    const [from, to] = [Math.max(bin * width, times[0]), Math.min((bin + 1) * width, times.at(-1))];
    if (to - from < width / 4) continue; // a sliver's rate is mostly chance
    const inBin = counts.slice(bisect(times, from), bisect(times, to));
    const rate = inBin.reduce((sum, events) => sum + events, 0) / (to - from);
    line.x.push(from, to);
    line.y.push(rate, rate);
  }
  return line;
}

function lineInView(times, values, view) {
  const [first, end] = [bisect(times, view.from) - 1, bisect(times, view.to) + 1];
  return thinned(times, values, Math.max(first, 0), Math.min(end, times.length), view);
}

export const pointLine = ({ times, channels, timesOnly }, channel, view) =>
  timesOnly ? rateLine(times, channels[0], view) : lineInView(times, channels[channel], view);

/** It has gaps, as nulls, where nothing was expected. */
export const expectedLine = ({ times, expected }, channel, view) =>
  expected && !channel ? lineInView(times, expected, view) : { x: [], y: [] };

/** A block's level at `share` of its way, in the units of the points. */
function levelOf(series, block, channel, share) {
  const { start_level = block.level, end_level = block.level, exposure, trials, growth } = block.parameters;
  const [first, last] = [start_level, end_level].map((level) =>
    Array.isArray(level) ? level[channel] : level,
  );
  if (growth !== undefined && first > 0) return first * (last / first) ** share;
  // A rate or a probability is drawn as the count that it predicts for an average point.
  const size = series.scaled && !series.timesOnly ? (exposure ?? trials) : undefined;
  return (first + (last - first) * share) * (size ? size / (block.end - block.start) : 1);
}

/** The stretches of the view where nothing was expected. Elsewhere a block is only a mean over a cycle. */
function unexpectedIn({ times, expected }, view) {
  if (!expected) return [view];
  const stretches = [];
  const end = Math.min(bisect(times, view.to) + 1, times.length);
  for (let index = Math.max(bisect(times, view.from) - 1, 0), open = null; index < end; index++) {
    if (expected[index] !== null) open = null;
    else if (open) open.to = Math.min(times[index], view.to);
    else stretches.push((open = { from: Math.max(times[index], view.from), to: times[index] }));
  }
  return stretches;
}

/** Two lines that meet: the final blocks, and the provisional ones. */
export function blockLines(series, channel, view) {
  const parts = unexpectedIn(series, view).map((stretch) => blockLinesIn(series, channel, stretch, view));
  const joined = (line, axis) =>
    parts.flatMap((part, index) => [...(index ? [null] : []), ...part[line][axis]]);
  return [0, 1].map((line) => ({ x: joined(line, "x"), y: joined(line, "y") }));
}

function blockLinesIn(series, channel, stretch, view) {
  const { blocks, times, timesOnly } = series;
  // A value holds until the next point, but an event's cell reaches back to the event before.
  const edge = (index) =>
    timesOnly
      ? (blocks[index - 1]?.end_time ?? blocks[index].start_time)
      : (blocks[index]?.start_time ?? blocks[index - 1].end_time);
  const [final, open] = [
    { x: [], y: [] },
    { x: [], y: [] },
  ];
  const left = Math.max(stretch.from, times[0]);
  for (const [index, block] of blocks.entries()) {
    const [start, end] = [edge(index), edge(index + 1)];
    const [from, to] = [Math.max(start, left), Math.min(end, stretch.to)];
    if (from > to) continue;
    const line = block.final ? final : open;
    const pieces = block.parameters.growth === undefined ? 1 : CURVE_PIECES;
    const fitted = Math.max(from, Math.min(to, block.end_time)); // a slope is not carried past its last point
    const places = Array.from(
      { length: pieces + 1 },
      (_, piece) => from + ((fitted - from) * piece) / pieces,
    );
    for (const time of fitted < to ? [...places, to] : places) {
      line.x.push(time);
      line.y.push(
        levelOf(series, block, channel, Math.min((time - start) / (block.end_time - start), 1) || 0),
      );
    }
  }
  if (final.x.length && open.x.length) {
    final.x.push(open.x[0]);
    final.y.push(open.y[0]);
  }
  return [final, open].map(({ x, y }) => thinned(x, y, 0, x.length, view));
}
