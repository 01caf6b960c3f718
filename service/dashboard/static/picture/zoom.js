// Which stretch of a series is in view. One that reaches the newest point follows it.
import { bisect } from "./series.js";

const FEWEST_POINTS = 5;

export class Zoom {
  #times = [];
  #width = Infinity;
  #to = Infinity; // while following

  set times(times) {
    this.#times = times;
  }

  get #extent() {
    const [first, last] = [this.#times[0], this.#times.at(-1)];
    const room = (last - first) * 0.004 || Math.max(1, Math.abs(last) * 1e-12);
    return [first - room, last + Math.min(room, this.#width * 0.02)];
  }

  get range() {
    const [first, last] = this.#extent;
    const width = Math.min(this.#width, last - first);
    const to = Math.max(Math.min(this.#to, last), first + width);
    return { from: to - width, to };
  }

  get following() {
    return this.#to === Infinity;
  }

  reset() {
    this.#width = this.#to = Infinity;
  }

  show(from, to) {
    const [first, last] = this.#extent;
    const least = Math.max((FEWEST_POINTS * (last - first)) / this.#times.length / 100, Math.abs(to) * 1e-14);
    const width = Math.max(to - from, least);
    this.#width = width >= last - first ? Infinity : width;
    this.#to = to >= this.#times.at(-1) || this.#width === Infinity ? Infinity : (from + to + width) / 2;
  }

  /** With no `centre`, around the middle, or up to the newest point if the view follows it. */
  scale(factor, centre) {
    const { from, to } = this.range;
    centre ??= this.following ? to : (from + to) / 2;
    this.show(centre - (centre - from) * factor, centre + (to - centre) * factor);
  }

  pan(share) {
    const { from, to } = this.range;
    this.show(from + share * (to - from), to + share * (to - from));
  }

  /** A change with enough points on each side to judge it by. */
  around(time, seen = time) {
    const [times, index] = [this.#times, bisect(this.#times, time)];
    const reach = Math.max(100, 3 * (bisect(times, seen) - index));
    this.show(times[Math.max(index - reach, 0)], times[Math.min(index + reach, times.length - 1)]);
  }
}
