// How changes are drawn. The shape is the aspect, the colour is the severity, and a hollow one may still move.
import { element } from "./dom.js";
import { standingOf } from "./wording.js";

export const LANE = 30; // pixels above the data, for the marks

const SYMBOLS = { level: "diamond", trend: "triangle-se", spread: "bowtie", spike: "star" };
const COLOURS = { minor: "points", recovery: "good", major: "change" }; // the last lies on top
const aspectOf = (change) => change.aspect ?? "level";

/** One change for each few pixels: the major one, if there is any. */
function thinnedChanges(changes, view) {
  const column = ({ time }) => Math.round(((time - view.from) / (view.to - view.from)) * (view.pixels / 4));
  const near = changes.filter(({ time, seen }) => time <= view.to && (seen?.time ?? time) >= view.from);
  const weight = (change) => Object.keys(COLOURS).indexOf(standingOf(change));
  const kept = new Map(near.sort((a, b) => weight(a) - weight(b)).map((change) => [column(change), change]));
  return [...kept.values()].sort((a, b) => a.time - b.time);
}

/** A mark where each change happened, an arm out to where it was detected, and a rule under a major one. */
export function changeTraces(changes, view, colours, height) {
  const [top, arm] = [height - 8, height - LANE + 8];
  const marked = thinnedChanges(changes, view);
  const crowded = marked.length > view.pixels / 16;
  const colourOf = (change) => colours[COLOURS[standingOf(change)]];
  const strokes = (some, xs, ys, line) => ({
    x: some.flatMap((change) => [...xs(change), null]),
    y: some.flatMap(() => [...ys, null]),
    mode: "lines",
    opacity: 0.6,
    line: { width: 1, ...line },
  });
  const marks = (name, some, x, y, marker) => ({
    name,
    x: some.map(x),
    y: some.map(() => y),
    mode: "markers",
    cliponaxis: false,
    marker,
  });
  const states = [true, false].flatMap((final) => {
    const some = marked.filter((change) => change.final === final);
    const major = some.filter((change) => standingOf(change) === "major");
    const rule = { color: colours.change, dash: final ? "solid" : "3px,3px" };
    return [
      strokes(major, ({ time }) => [time, time], [top - 5, crowded ? arm : 0], rule),
      marks(final ? "final changes" : "provisional changes", some, ({ time }) => time, top, {
        symbol: some.map((change) => SYMBOLS[aspectOf(change)]),
        size: some.map((change) => (crowded ? 4 : standingOf(change) === "minor" ? 7 : 9)),
        color: final ? some.map(colourOf) : colours.page,
        opacity: 1,
        line: { color: some.map(colourOf), width: 1.5 },
      }),
    ];
  });
  const seen = marked.filter((change) => change.seen);
  return [
    ...states,
    strokes(seen, (change) => [change.time, change.seen.time], [arm, arm], { color: colours.points }),
    marks("detections", seen, (change) => change.seen.time, arm, {
      color: seen.map(colourOf),
      size: crowded ? 3 : 5,
    }),
  ];
}

/** A tint from each major change to the one that ends it. */
export function episodeTrace(changes, colours, height) {
  const major = new Map(
    changes.filter((change) => standingOf(change) === "major").map((each) => [each.id, each]),
  );
  const ended = changes
    .filter(({ ends, time }) => major.get(ends)?.time < time)
    .map(({ ends, time }) => [major.get(ends).time, time]);
  return {
    name: "episodes",
    x: ended.flatMap(([from, to]) => [from, from, to, to, from, null]),
    y: ended.flatMap(() => [0, height - LANE, height - LANE, 0, 0, null]),
    mode: "none",
    fill: "toself",
    fillcolor: colours.change,
    opacity: 0.1,
  };
}

/** The keys to what these traces draw, and to nothing else. */
export function legendOf({ changes, live }, view, traces) {
  const inView = changes.filter(({ time }) => time >= view.from && time <= view.to);
  const any = (test) => inView.some(test);
  const draws = (line) => traces.some(({ name, y }) => name === line && y.some((value) => value !== null));
  const aspects = Object.keys(SYMBOLS).filter((aspect) => any((change) => aspectOf(change) === aspect));
  const standings = Object.keys(COLOURS).filter((name) => any((change) => standingOf(change) === name));
  const keys = [
    ["key-points", "points"],
    draws("expected") && ["key-expected", "expected"],
    draws("final blocks") && ["key-block", live ? "final block" : "block"],
    draws("provisional blocks") && ["key-open-block", "provisional block"],
    ...standings.reverse().map((name) => [`key-${name}`, name]),
    ...aspects.map((aspect) => [`key-${aspect}`, aspect]),
    any((change) => !change.final) && ["key-provisional", "provisional"],
    any((change) => change.seen) && ["key-detected", "detected here"],
  ];
  return keys.filter(Boolean).map(([className, text]) => element("li", { className }, text));
}
