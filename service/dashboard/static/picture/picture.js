// One series on the page: a chart that zooms, its legend, and the table of its changes.
import { element, setText } from "./dom.js";
import { MARGIN, figure } from "./figure.js";
import { flags, rules } from "./flags.js";
import { GESTURES, listenForGestures } from "./gestures.js";
import { legendOf } from "./marks.js";
import { Readout } from "./readout.js";
import { MOST_CHANNELS, bisect, spreadOut } from "./series.js";
import { ChangeTable } from "./table.js";
import { Zoom } from "./zoom.js";

/** The theme's colours as plain values, which is what plotly needs. */
function coloursIn(parent) {
  const probe = parent.appendChild(element("span", { hidden: true }));
  const colours = {};
  for (const name of ["page", "rule", "grid", "muted", "points", "accent", "expected", "change", "good"]) {
    probe.style.color = `var(--${name})`;
    colours[name] = getComputedStyle(probe).color;
  }
  probe.remove();
  return colours;
}

/** The usual time between points, which says how finely to write times. */
function stepOf(times) {
  const gaps = times
    .slice(-101)
    .map((time, index, last) => last[index + 1] - time)
    .slice(0, -1);
  const usual = gaps.sort((a, b) => a - b)[gaps.length >> 1] ?? 1;
  return usual * 1.2; // a point "every minute" may come a little early
}

export class Picture {
  #zoom = new Zoom(() => this.#redraw());
  #plot = element("div", { className: "plot", ariaHidden: "true" });
  #rules = element("div", { className: "rules" });
  #flags = element("div", { className: "flagpoles" });
  #legend = element("ul", { className: "legend", ariaLabel: "Legend" });
  #chart = element(
    "div",
    { className: "chart", tabIndex: 0, role: "application", ariaLabel: `Chart. ${GESTURES}` },
    this.#plot,
    this.#rules,
  );
  #range = element("span", { className: "range" });
  #readout = new Readout(this.#chart);
  #root;
  #table;
  #given = null;
  #series = null; // as drawn
  #view = null;
  #markers = [];
  #closed = new AbortController();
  #pointer = null;
  #frame = 0;

  constructor(root) {
    const zoom = this.#zoom;
    const redraw = () => this.#redraw();
    const button = (text, ariaLabel, onclick, className) =>
      element(
        "button",
        { type: "button", className, ariaLabel, title: `${ariaLabel}. ${GESTURES}`, onclick },
        text,
      );
    const buttons = [
      button("‹", "Earlier", () => zoom.pan(-0.5), "icon"),
      button("›", "Later", () => zoom.pan(0.5), "icon"),
      button("−", "Zoom out", () => zoom.scale(2), "icon"),
      button("+", "Zoom in", () => zoom.scale(0.5), "icon"),
      button("All", "Show all", () => zoom.reset(), ""),
    ];
    root.append(element("div", { className: "toolbar" }, this.#range, ...buttons));
    root.append(this.#flags, this.#chart, this.#legend);
    root.hidden = true;
    this.#root = root;
    this.#table = new ChangeTable(root, (change) => {
      zoom.around(...[change, change.seen ?? change].map(({ time }) => bisect(this.#series.times, time)));
      this.#chart.scrollIntoView({ block: "nearest" });
    });

    const point = (place) => {
      this.#pointer = place;
      this.#read();
    };
    listenForGestures(this.#chart, { zoom, point, timeAt: (place) => this.#timeAt(place) });
    new ResizeObserver(redraw).observe(this.#chart);
    const { signal } = this.#closed;
    const theme = new MutationObserver(redraw);
    theme.observe(document.documentElement, { attributeFilter: ["data-theme"] });
    signal.onabort = () => theme.disconnect();
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw, { signal });
    document.addEventListener("load", redraw, { capture: true, signal }); // plotly's script may come late
  }

  /** For a picture that leaves the page. */
  close() {
    this.clear();
    this.#closed.abort();
    window.Plotly?.purge(this.#plot);
  }

  mark(markers) {
    this.#markers = markers;
    this.#redraw();
  }

  /** Keeps the zoom, so that it can be called with each new point. */
  show(given) {
    if (!given.times.length) return this.clear();
    const series = spreadOut(given);
    if (series.clock !== this.#series?.clock) this.#zoom.reset();
    this.#given = given;
    this.#series = series;
    this.#zoom.times = series.times;
    this.#root.hidden = false;
    this.#root.className = series.live ? "live" : "whole";
    this.#chart.style.setProperty("--channels", Math.min(series.channels.length, MOST_CHANNELS));
    this.#redraw();
  }

  clear() {
    this.#given = this.#series = this.#view = null;
    this.#root.hidden = this.#plot.hidden = true; // the plot keeps the old series until the next is drawn
    this.#zoom.reset();
  }

  showAll() {
    this.#zoom.reset();
  }

  /** To the points at a time, and on to where a change at that time was detected. */
  zoomTo(time) {
    if (!this.#given) return;
    const { times, changes } = this.#given;
    const seen = changes.find((change) => change.time === time)?.seen?.time ?? time;
    this.#zoom.around(
      bisect(times, time),
      bisect(times, true, (each) => each > seen),
    );
  }

  #timeAt(place) {
    const { from, to, pixels } = this.#view;
    return from + ((place - MARGIN.l) / pixels) * (to - from);
  }

  #read() {
    if (this.#pointer === null || !this.#view) return this.#readout.hide();
    const { from, to, pixels } = this.#view;
    const placeOf = (time) => MARGIN.l + ((time - from) / (to - from)) * pixels;
    this.#readout.show(this.#series, this.#view, this.#timeAt(this.#pointer), placeOf);
  }

  #redraw() {
    cancelAnimationFrame(this.#frame);
    this.#frame = requestAnimationFrame(() => this.#draw());
  }

  #draw() {
    const series = this.#series;
    const { clientWidth: width, clientHeight: height } = this.#chart;
    const pixels = width - MARGIN.l - MARGIN.r;
    if (!series || pixels <= 0) return;
    const view = (this.#view = { ...this.#zoom.range, pixels, step: stepOf(series.times) });
    const { times, clock, channels } = series;
    const ends = [Math.max(view.from, times[0]), Math.min(view.to, times.at(-1))];
    const unseen = channels.length > MOST_CHANNELS && `first ${MOST_CHANNELS} of ${channels.length} channels`;
    const [from, to] = ends.map((time) => clock.moment(time, view.step));
    // Today's times have no date, which beside another day's would mislead.
    const range =
      from === to
        ? from
        : `${from} to ${to}${clock.dated && from.includes(" ") && !to.includes(" ") ? " today" : ""}`;
    setText(this.#range, [range, clock.zone, unseen].filter(Boolean).join(", "));
    const markers = clock.dated ? this.#markers : [];
    this.#flags.replaceChildren(...flags(markers, view, clock));
    this.#rules.replaceChildren(...rules(markers, view));
    this.#table.show(series, view);
    this.#read();
    const look = {
      width,
      height,
      colours: coloursIn(this.#root),
      font: getComputedStyle(this.#root).fontFamily,
    };
    this.#plot.hidden = false;
    const drawing = figure(series, view, look);
    this.#legend.replaceChildren(...legendOf(series, view, drawing.data));
    window.Plotly?.react(this.#plot, drawing);
  }
}
