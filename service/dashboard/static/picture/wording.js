// Changes in plain words. They are those of service/wording/changes.py, and a test holds the two together.
import { counted, digitsBetween, fixed, number, span } from "./numbers.js";

const USUAL = {
  hourly: "the usual for this minute of the hour",
  daily: "the usual for this hour",
  weekdays: "the usual for this hour",
  weekly: "the usual for this hour of the week",
  period: "the usual for this point of its cycle",
};
const NEXT_TO_NOTHING = 0.1; // a slope under this share of the other side's is called flat
const STUCK = 0.01; // and a spread under this share of the earlier one is called none

/** Changes of one kind look alike. */
export const kindOf = ({ aspect, direction, ends }) => `${aspect ?? "level"} ${direction} ${ends != null}`;

/** How much attention a change asks for. Events of an earlier version have no severity. */
export const standingOf = ({ ends, severity }) => (ends != null ? "recovery" : (severity ?? "major"));

/** "fell 31% below the usual for this hour (690 against 1,000), 3× its usual swing", and at a `place` if given. */
export const happening = (change, dated, place) =>
  `${what(change, dated)}${place ? ` at ${place}` : ""}${howUnusual(change)}`;

/** How long after it happened a change was detected. Points sent in one request can share one time. */
export function delay(change, dated) {
  const seconds = change.seen.time - change.time;
  return `${dated && seconds ? span(seconds) : counted(change.seen.index - change.index, "point")} later`;
}

function what(change, dated) {
  const { before, after, aspect } = change;
  const [usual, isBack] = [USUAL[change.cycle], change.ends != null];
  const bothHave = (member) => before[member] != null && after[member] != null;
  let words;
  if (aspect === "trend" && bothHave("slope"))
    words = turn(before.slope, after.slope, ...pace(change, dated));
  else if (aspect === "spread" && bothHave("spread"))
    words = unrest(before.spread, after.spread, after.level);
  else if (usual && isBack) return `went back to ${usual}`;
  else if (usual) words = departure(before.level, after.level, usual, aspect);
  else words = movement(before.level, after.level, aspect);
  return isBack ? `went back to normal: ${words}` : words;
}

function howUnusual({ ends, rarity, severity }) {
  if (ends != null) return "";
  const minor = severity === "minor" ? " (minor)" : "";
  if (rarity == null) return minor && ", minor";
  if (rarity < 1) return `, within its usual swing${minor}`;
  const multiple = rarity > 1000 ? "over 1,000" : fixed(rarity, rarity < 10 ? 1 : 0).replace(/\.0$/, "");
  return `, ${multiple}× its usual swing${minor}`;
}

const verbOf = (aspect, isUp) =>
  (aspect === "spike" ? ["plunged", "spiked"] : ["fell", "rose"])[Number(isUp)];
const bothLevels = (first, second) =>
  [first, second].map((level) => number(level, digitsBetween(first, second)));

function movement(before, after, aspect) {
  if (Array.isArray(before)) return `went from ${number(before)} to ${number(after)}`;
  const [from, to] = bothLevels(before, after);
  if (from === to) return `changed around ${to}`;
  const share = percentage(before, after);
  return `${verbOf(aspect, after > before)} from ${from} to ${to}${share && ` (${share})`}`;
}

function departure(expected, seen, usual, aspect) {
  const [from, to] = Array.isArray(seen) ? [number(expected), number(seen)] : bothLevels(expected, seen);
  if (Array.isArray(seen) || from === to) return `left ${usual} (${to} against ${from})`;
  const [share, side] = [percentage(expected, seen).slice(1), seen > expected ? "above" : "below"];
  return `${verbOf(aspect, seen > expected)} ${share && `${share} `}${side} ${usual} (${to} against ${from})`;
}

/** A stretch of time that suits the spacing of the points, in which to give a slope. */
function pace({ index, time, at_index, at_time }, dated) {
  const spacing = at_index === index ? 1 : (at_time - time) / (at_index - index);
  if (!dated) return [spacing || 1, "a point"];
  return spacing < 10 ? [60, "a minute"] : spacing < 3600 ? [3600, "an hour"] : [86_400, "a day"];
}

function turn(before, after, stretch, per) {
  if (Array.isArray(before)) {
    const [from, to] = [before, after].map((slopes) =>
      number(
        slopes.map((slope) => stretch * slope),
        3,
      ),
    );
    return `changed its trend from ${from} to ${to} ${per}`;
  }
  const [earlier, later] = [before, after].map(Math.abs);
  const [from, to] = [earlier, later].map((slope) => `${number(slope * stretch, 3)} ${per}`);
  const [was, now] = [before, after].map((slope) => (slope > 0 ? "climbing" : "falling"));
  if (earlier < NEXT_TO_NOTHING * later) return `started ${now} by ${to}`;
  if (later <= NEXT_TO_NOTHING * earlier) return `levelled off after ${was} by ${from}`;
  if (was !== now) return `turned from ${was} by ${from} to ${now} by ${to}`;
  return `started ${now} ${later > earlier ? "faster" : "more slowly"} (from ${from} to ${to})`;
}

function unrest(before, after, level) {
  const spreads = `from ±${number(before, 3)} to ±${number(after, 3)}`;
  if (Array.isArray(before)) return `changed its spread ${spreads}`;
  if (after <= STUCK * before) return `stopped varying and stuck at ${number(level)}`;
  return `became ${after > before ? "noisier" : "steadier"} (${spreads})`;
}

/** Empty where a share of the old level means nothing. */
function percentage(before, after) {
  const share = before > 0 && after >= 0 ? (after - before) / before : Infinity;
  const size = Math.abs(share);
  if (size < 0.0005 || size >= 100) return "";
  return `${share > 0 ? "+" : "-"}${fixed(100 * size, size < 0.1 ? 1 : 0)}%`;
}
