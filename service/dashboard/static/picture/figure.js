// A series as plotly's traces and layout. Plotly reads markup in labels, so it is given no name: only numbers.
import { blockLines, expectedLine, pointLine } from "./lines.js";
import { LANE, changeTraces, episodeTrace } from "./marks.js";
import { digitsBetween, number } from "./numbers.js";
import { MOST_CHANNELS } from "./series.js";

export const MARGIN = { l: 58, r: 10, t: 0, b: 28 };

function valueAxis(lines, view, colours, domain) {
  let [low, high] = [Infinity, -Infinity];
  for (const { x, y } of lines) {
    y.forEach((value, index) => {
      if (value !== null && x[index] >= view.from && x[index] <= view.to)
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
    ...(digitsBetween(low - room, high + room, 3) > 5 && offsetTicks(low - room, high + room)),
  };
}

function offsetTicks(low, high) {
  const power = 10 ** Math.ceil(Math.log10((high - low) / 6));
  const step = [power / 5, power / 2, power].find((size) => 6 * size >= high - low) ?? power;
  const base = Math.ceil(low / step) * step;
  const counts = [0, 1, 2, 3, 4, 5].filter((count) => base + count * step < high);
  return {
    tickvals: counts.map((count) => base + count * step),
    ticktext: counts.map((count) => (count ? `+${number(count * step, 3)}` : "base")),
    title: { text: `base ${number(base, 15)}`, font: { size: 11 }, standoff: 4 },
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
    {
      name: "expected",
      ...expectedLine(series, channel, view),
      mode: "lines",
      line: { color: colours.expected, width: 1.25 },
    },
    { name: "final blocks", ...final, mode: "lines", line },
    { name: "provisional blocks", ...open, mode: "lines", line: { ...line, dash: "5px,3px" } },
  ].map((trace) => ({ ...trace, yaxis: `y${channel + 2}` }));
}

export function figure(series, view, { width, height, colours, font }) {
  const inner = height - MARGIN.b;
  const data = [
    episodeTrace(series.changes, colours, inner),
    ...changeTraces(series.changes, view, colours, inner),
  ];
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
