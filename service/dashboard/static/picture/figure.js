// A series as plotly's traces and layout. Plotly reads markup in labels, so it is given no name: only numbers.
import { blockLines, pointLine } from "./lines.js";
import { MOST_CHANNELS } from "./series.js";
import { digitsBetween, number } from "./wording.js";

export const MARGIN = { l: 58, r: 10, t: 0, b: 28 };
const LANE = 30; // pixels above the data, for the marks of changes

function valueAxis(lines, view, colours, domain) {
  let [low, high] = [Infinity, -Infinity];
  for (const { x, y } of lines) {
    y.forEach((value, index) => {
      if (x[index] >= view.from && x[index] <= view.to)
        [low, high] = [Math.min(low, value), Math.max(high, value)];
    });
  }
  if (low > high) [low, high] = [0, 1];
  const room = 0.06 * (high - low) || 0.1 * Math.abs(high) || 1;
  return {
    domain,
    range: [low - room, high + room],
    gridcolor: colours.grid,
    zeroline: false,
    nticks: 7,
    ticklabelstandoff: 6,
    exponentformat: "SI",
    // Labels as long as 1,000,000,002 do not fit the margin, so they are given from a round base.
    ...(digitsBetween(low - room, high + room) > 5 && offsetTicks(low - room, high + room)),
  };
}

function offsetTicks(low, high) {
  const power = 10 ** Math.ceil(Math.log10((high - low) / 6));
  const step = [power / 5, power / 2, power].find((size) => 6 * size >= high - low) ?? power;
  const base = Math.ceil(low / step) * step;
  const counts = [0, 1, 2, 3, 4, 5].filter((count) => base + count * step < high);
  return {
    tickvals: counts.map((count) => base + count * step),
    ticktext: counts.map((count) => (count ? `+${number(count * step, 3, 1)}` : "base")),
    title: { text: `base ${number(base, 15, 1)}`, font: { size: 11 }, standoff: 4 },
  };
}

function timeAxis(clock, view, colours) {
  const axis = { range: [view.from, view.to], anchor: "free", position: 0, showgrid: false, zeroline: false };
  Object.assign(axis, {
    showline: true,
    linecolor: colours.rule,
    ticks: "outside",
    tickcolor: colours.rule,
    tickangle: 0,
  });
  if (!clock.dated) return { ...axis, exponentformat: "none", separatethousands: true };
  const ticks = clock.ticks(view.from, view.to, Math.max(3, Math.floor(view.pixels / 80)));
  return { ...axis, tickvals: ticks.map((tick) => tick.time), ticktext: ticks.map((tick) => tick.label) };
}

function channelTraces(series, channel, view, colours) {
  const points = pointLine(series, channel, view);
  const [final, open] = blockLines(series, channel, view);
  const sparse = !series.timesOnly && points.x.length < view.pixels / 6;
  // Lines between zeros and ones would only fill the chart.
  const twoValued = !series.timesOnly && points.y.every((value) => value === 0 || value === 1);
  const line = { color: colours.accent, width: final.x.length > view.pixels / 2 ? 1 : 2.25 };
  return [
    {
      name: "points",
      ...points,
      mode: twoValued ? "markers" : sparse ? "lines+markers" : "lines",
      line: { color: colours.points, width: 1 },
      marker: { color: colours.points, size: points.x.length < 20 ? 7 : sparse ? 4 : 3 },
    },
    { name: "final blocks", ...final, mode: "lines", line },
    { name: "provisional blocks", ...open, mode: "lines", line: { ...line, dash: "5px,3px" } },
  ].map((trace) => ({ ...trace, yaxis: `y${channel + 2}` }));
}

/** A diamond and a rule where each change happened, and an arm out to a dot where it was detected. */
function changeTraces(changes, view, colours, height) {
  const [top, arm] = [height - 8, height - LANE + 8];
  const near = changes.filter(
    (change) => change.time <= view.to && (change.seen?.time ?? change.time) >= view.from,
  );
  const column = (change) =>
    Math.round(((change.time - view.from) / (view.to - view.from)) * (view.pixels / 4));
  const marked = [...new Map(near.map((change) => [column(change), change])).values()];
  const crowded = marked.length > view.pixels / 16;
  const seen = marked.filter((change) => change.seen);
  const color = colours.change;
  const strokes = (some, xs, ys, line) => ({
    x: some.flatMap((change) => [...xs(change), null]),
    y: some.flatMap(() => [...ys, null]),
    mode: "lines",
    opacity: 0.6,
    line: { color, width: 1, ...line },
  });
  const marks = (name, x, y, marker) => ({ name, x, y: x.map(() => y), mode: "markers", marker });
  const states = [true, false].flatMap((final) => {
    const some = marked.filter((change) => change.final === final);
    const diamond = {
      symbol: "diamond",
      size: crowded ? 4 : 8,
      color: final ? color : colours.page,
      line: { color, width: 1.5 },
    };
    return [
      strokes(some, ({ time }) => [time, time], [top - 5, crowded ? arm : 0], {
        dash: final ? "solid" : "3px,3px",
      }),
      marks(
        final ? "final changes" : "provisional changes",
        some.map((change) => change.time),
        top,
        diamond,
      ),
    ];
  });
  return [
    ...states,
    strokes(seen, (change) => [change.time, change.seen.time], [arm, arm]),
    marks(
      "detections",
      seen.map((change) => change.seen.time),
      arm,
      { color, size: crowded ? 3 : 6 },
    ),
  ];
}

export function figure(series, view, { width, height, colours, font }) {
  const inner = height - MARGIN.b;
  const data = changeTraces(series.changes, view, colours, inner);
  const layout = {
    width,
    height,
    margin: MARGIN,
    showlegend: false,
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    font: { family: font, size: 12, color: colours.muted },
    xaxis: timeAxis(series.clock, view, colours),
    yaxis: { range: [0, inner], visible: false },
  };
  const count = Math.min(series.channels.length, MOST_CHANNELS);
  const share = (1 - LANE / inner) / count;
  for (let channel = 0; channel < count; channel++) {
    const traces = channelTraces(series, channel, view, colours);
    const bottom = (count - 1 - channel) * share;
    const axis = valueAxis(traces, view, colours, [bottom, bottom + share * (channel ? 0.9 : 1)]);
    const title = series.timesOnly
      ? `events a ${series.clock.dated ? "second" : "unit of time"}`
      : count > 1
        ? `channel ${channel + 1}`
        : "";
    layout[`yaxis${channel + 2}`] = { title: { text: title, font: { size: 11 }, standoff: 4 }, ...axis };
    data.push(...traces);
  }
  return { data, layout, config: { staticPlot: true } };
}
