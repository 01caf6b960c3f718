// What a picture shows, from the API's shapes. A series is
// { times, channels, blocks, changes, clock, live, timesOnly, scaled }; each channel is as long as `times`.
import { UNDATED, UTC, looksDated } from "./clock.js";
import { counted, grouped } from "./wording.js";

export const MOST_CHANNELS = 8;

export const isTimesOnly = (model) => model === "events" || model === "exponential";

export function channelsOf(values) {
  return Array.isArray(values[0]) ? values[0].map((_, channel) => values.map((row) => row[channel])) : [values];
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
    id: event.change,
    index: event.index,
    time: event.time,
    before: event.before.level,
    after: event.after.level,
    direction: event.direction,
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

/** With a sloped block on either side, the mean levels can hide a jump; so its ends are compared. */
function changeBetween(before, after) {
  return {
    id: after.start,
    index: after.start,
    time: after.start_time,
    before: before.parameters.end_level ?? before.level,
    after: after.parameters.start_level ?? after.level,
    final: true,
  };
}

/** A reply of /v1/partition with its points, or the like with the `events` of a replay. */
export function wholeSeries({ model, values, times, dated, blocks, events }) {
  // A replay's blocks are settled up to its last final change.
  const settled = events ? (events.findLast((event) => event.type === "final")?.index ?? 0) : Infinity;
  return {
    times: times ?? values.map((_, index) => index),
    channels: channelsOf(values),
    blocks: blocks.map((block) => ({ ...block, final: block.end <= settled })),
    changes: events ? fold(new Map(), events) : blocks.slice(1).map((block, index) => changeBetween(blocks[index], block)),
    // A file's times with no zone are read as UTC, so in UTC they look as they do in the file.
    clock: (dated ?? (times && [times[0], times.at(-1)].some(looksDated))) ? UTC : UNDATED,
    live: Boolean(events),
    timesOnly: isTimesOnly(model),
    scaled: true,
  };
}

export function wholeFacts(series, { model, missing }) {
  const changes = `${counted(series.changes.length, "change")} in ${counted(series.times.length, "point")}`;
  return [changes, missing && `${grouped(missing)} missing skipped`, `model ${model}`].filter(Boolean).join(" · ");
}
