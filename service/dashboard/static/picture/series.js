// What a picture shows, from the API's shapes. A series is
//   times, channels   the points from index `start` on; each channel is as long as `times`
//   expected          of the first channel, with null where nothing was; or null
//   blocks, changes   in order
//   clock             how its times read
//   live              whether its changes have a time of detection, and may be provisional
//   timesOnly         whether its points are events, with no values
//   scaled            whether a point is a count, where its block's level is a rate or a probability
import { NUMBERED, UNDATED, UTC, looksDated } from "./clock.js";
import { counted, span } from "./numbers.js";

export const MOST_CHANNELS = 8;

export const isTimesOnly = (model) => model === "events" || model === "exponential";

export function channelsOf(values) {
  return Array.isArray(values[0])
    ? values[0].map((_, channel) => values.map((row) => row[channel]))
    : [values];
}

/** The first index whose `key` is at least `value`. */
export function bisect(sorted, value, key = (item) => item) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (key(sorted[middle]) < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** A change as of `event`. Only `detected` says when it was first seen, so that is carried over. */
export function changeAfter(event, earlier) {
  return {
    ...event,
    id: event.change,
    final: event.type === "final",
    seen: event.type === "detected" ? { index: event.at_index, time: event.at_time } : earlier?.seen,
  };
}

/** Applies events to a Map of confirmed changes, and returns those in order. */
export function fold(changes, events) {
  for (const event of events) {
    if (event.type === "retracted") changes.delete(event.change);
    else if (event.change !== null) changes.set(event.change, changeAfter(event, changes.get(event.change)));
  }
  return [...changes.values()].sort((first, second) => first.index - second.index);
}

export function cycleWords(cycle) {
  if (!cycle) return "";
  const length = cycle.seconds ? span(cycle.seconds) : counted(cycle.points, "point");
  const named = {
    period: `a cycle of ${length}`,
    weekdays: "a daily cycle, with weekends apart",
    hourly: "an hourly cycle",
  };
  return `follows ${named[cycle.name] ?? `a ${cycle.name} cycle`}`;
}

export function expectedOf(rows) {
  const [first] = channelsOf(rows ?? []);
  return first.some((value) => value !== null) ? first : null;
}

/** A reply of /v1/partition with its points, or the like with the `events` of a replay. */
export function wholeSeries({ model, values = [], times, expected, dated, blocks, changes, events }) {
  // A replay's blocks are settled up to its last final change.
  const settled = events ? (events.findLast((event) => event.type === "final")?.index ?? 0) : Infinity;
  return {
    start: 0,
    expected: expectedOf(expected),
    times: times ?? values.map((_, index) => index),
    channels: channelsOf(values),
    blocks: blocks.map((block) => ({ ...block, final: block.end <= settled })),
    changes: fold(new Map(), events ?? changes),
    // A file's times with no zone are read as UTC, so in UTC they look as they do in the file.
    clock: !times ? NUMBERED : (dated ?? [times[0], times.at(-1)].some(looksDated)) ? UTC : UNDATED,
    live: Boolean(events),
    timesOnly: isTimesOnly(model),
    scaled: true,
  };
}

/** Points sent together without times share their time of arrival. Rather than pile up, they go by index. */
export function spreadOut(series) {
  const { start, times, blocks, changes, timesOnly } = series;
  const pile = Math.min(10, times.length - 1);
  const piled = times.reduce((count, time, index) => count + (time === times[index - pile]), 0);
  if (timesOnly || !pile || piled <= (times.length - pile) / 10) return series;
  const byIndex = (place) => place && { ...place, time: place.index };
  return {
    ...series,
    times: times.map((_, index) => start + index),
    blocks: blocks.map((block) => ({ ...block, start_time: block.start, end_time: block.end - 1 })),
    changes: changes.map((change) => ({ ...byIndex(change), seen: byIndex(change.seen) })),
    clock: NUMBERED,
  };
}
