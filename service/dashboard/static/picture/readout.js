// What lies under the pointer: a point, its block and any change.
import { element } from "./dom.js";
import { counted, number } from "./numbers.js";
import { bisect } from "./series.js";
import { delay, happening } from "./wording.js";

const REACH = 6; // pixels

/** Of the points within a pixel or two, the one furthest from the rest: whoever points at a spike means it. */
function pointAt({ times, channels: [values] }, time, pixel) {
  const [first, end] = [bisect(times, time - 2 * pixel), bisect(times, time + 2 * pixel)];
  if (end - first < 3) {
    const after = Math.min(bisect(times, time), times.length - 1);
    return after > 0 && time - times[after - 1] < times[after] - time ? after - 1 : after;
  }
  const mean = values.slice(first, end).reduce((sum, value) => sum + value) / (end - first);
  let furthest = first;
  for (let index = first; index < end; index++) {
    if (Math.abs(values[index] - mean) > Math.abs(values[furthest] - mean)) furthest = index;
  }
  return furthest;
}

function describeBlock(block, { live, timesOnly }) {
  const { start_level, end_level, sigma } = block.parameters;
  const shown = (level) => number(level, 5);
  const level =
    start_level === undefined
      ? `at ${shown(block.level)}`
      : `from ${shown(start_level)} to ${shown(end_level)}`;
  const noise = sigma === undefined ? "" : `, sigma ${number(sigma)}`;
  const kind = live && !block.final ? "Provisional block" : "Block";
  // Events at one time share a cell.
  const size = counted(block.end - block.start, timesOnly ? "distinct time" : "point");
  return `${kind} ${level}${noise}, ${size}`;
}

export class Readout {
  #crosshair = element("div", { className: "crosshair", hidden: true });
  #box = element("div", { className: "readout", hidden: true });

  constructor(chart) {
    chart.append(this.#crosshair, this.#box);
  }

  hide() {
    this.#crosshair.hidden = this.#box.hidden = true;
  }

  show(series, view, time, placeOf) {
    const { times, channels, blocks, changes, clock } = series;
    const pixel = (view.to - view.from) / view.pixels;
    const index = pointAt(series, time, pixel);
    if (times[index] < view.from || times[index] > view.to) return this.hide();
    const block = blocks[bisect(blocks, true, (each) => each.start_time > times[index]) - 1];
    const change = changes[bisect(changes, time - REACH * pixel, (each) => each.time)];
    const lines = [clock.moment(times[index], view.step)];
    if (!series.timesOnly)
      lines.push(element("b", {}, channels.map((values) => number(values[index], 12)).join(", ")));
    const expected = series.expected?.[index] ?? null;
    if (expected !== null) lines.push(`Expected ${number(expected)}`);
    if (block) lines.push(describeBlock(block, series));
    if (change?.time < time + REACH * pixel) {
      const seen = change.seen ? `; seen ${delay(change, clock.dated)}` : "";
      lines.push(`It ${happening(change, clock.dated)}${seen}`);
    }
    this.#box.replaceChildren(...lines.map((line) => element("p", {}, line)));
    this.#crosshair.hidden = this.#box.hidden = false;
    const [place, width] = [placeOf(times[index]), this.#box.offsetWidth];
    this.#crosshair.style.left = `${place}px`;
    this.#box.style.left = `${Math.max(0, place + 12 + width < placeOf(view.to) ? place + 12 : place - 12 - width)}px`;
  }
}
