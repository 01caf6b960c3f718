// A small chart. It is plain SVG, so that a page can hold many, and show them before plotly's megabytes have come.
import { element } from "./dom.js";
import { placed, rules, shareOf } from "./flags.js";
import { pointLine } from "./lines.js";
import { brief } from "./numbers.js";
import { channelsOf, expectedOf } from "./series.js";

const SVG = "http://www.w3.org/2000/svg";
const [TRACE_WIDTH, TRACE_HEIGHT] = [500, 100]; // of the drawing, which is stretched to fit

function shape(tag, attributes, ...children) {
  const made = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** Of several channels, the one whose level moved by the largest share. */
function channelOf(change) {
  if (!Array.isArray(change?.before.level)) return 0;
  const moves = change.before.level.map(
    (level, at) => Math.abs(change.after.level[at] - level) / (Math.abs(level) || 1),
  );
  return moves.indexOf(Math.max(...moves));
}

function pathOf({ className, x, y }, view, low, high) {
  const steps = y.map((value, index) => {
    if (value === null) return "";
    const down = high > low ? (high - value) / (high - low) : 0.5;
    const pen = (y[index - 1] ?? null) === null ? "M" : "L";
    return `${pen}${(TRACE_WIDTH * shareOf(view, x[index])).toFixed(1)} ${(TRACE_HEIGHT * down).toFixed(1)}`;
  });
  return shape("path", { class: className, d: steps.join("") });
}

/** A rule where the change happened, and a tint for as long as it has lasted. */
function episode(change, view) {
  const made = placed("episode", view, change.time);
  const end = change.aspect === "spike" ? change.time : (change.ended_time ?? view.to);
  made.style.right = `${100 * (1 - shareOf(view, end))}%`;
  return made;
}

/** The content of a `.trace`. `own` and each of `alike` have `times` and `values`; `own` may have `expected`. */
export function trace(own, view, { change, alike = [], markers = [], timesOnly }) {
  const line = (className, times, values) => {
    const channels = channelsOf(values);
    const channel = Math.min(channelOf(change), channels.length - 1);
    return {
      className,
      ...pointLine({ times, channels, timesOnly }, channel, { ...view, pixels: TRACE_WIDTH / 2 }),
    };
  };
  const lines = [
    ...alike.map(({ times, values }) => line("alike", times, values)),
    line("own", own.times, own.values),
    ...(expectedOf(own.expected) && channelOf(change) === 0
      ? [line("expected", own.times, own.expected)]
      : []),
  ];
  const values = lines.flatMap(({ y }) => y).filter((value) => value !== null);
  if (!values.length) return [];
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const box = { viewBox: `0 -2 ${TRACE_WIDTH} ${TRACE_HEIGHT + 4}`, preserveAspectRatio: "none" };
  const [top, bottom] = brief(high, low);
  return [
    ...(change ? [episode(change, view)] : []),
    ...rules(markers, view),
    shape("svg", box, ...lines.map((each) => pathOf(each, view, low, high))),
    element("span", { className: "bound high" }, top),
    element("span", { className: "bound low" }, bottom),
  ];
}
