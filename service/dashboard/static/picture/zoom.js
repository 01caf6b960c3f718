// Which stretch of a series is in view. One that reaches the newest point follows it.

const NARROWEST = 0.05; // of the mean time between points, since they may come in bursts

export class Zoom {
  #times = [];
  #width = Infinity;
  #to = Infinity; // while following
  #onChange;

  constructor(onChange) {
    this.#onChange = onChange;
  }

  set times(times) {
    this.#times = times;
  }

  get #extent() {
    const [first, last] = [this.#times[0], this.#times.at(-1)];
    const room = (last - first) * 0.004 || Math.max(5, Math.abs(last) * 1e-12);
    return [first - room, last + Math.min(room, this.#width * 0.02)];
  }

  get range() {
    const [first, last] = this.#extent;
    const width = Math.min(this.#width, last - first);
    const to = Math.max(Math.min(this.#to, last), first + width);
    return { from: to - width, to };
  }

  get #following() {
    return this.#to === Infinity;
  }

  reset() {
    this.#width = this.#to = Infinity;
    this.#onChange();
  }

  show(from, to) {
    const [first, last] = this.#extent;
    const least = Math.max((NARROWEST * (last - first)) / this.#times.length, Math.abs(to) * 1e-14);
    const width = Math.max(to - from, least);
    this.#width = width >= last - first ? Infinity : width;
    this.#to = to >= this.#times.at(-1) || this.#width === Infinity ? Infinity : (from + to + width) / 2;
    this.#onChange();
  }

  /** With no `centre`, around the middle, or up to the newest point if the view follows it. */
  scale(factor, centre) {
    const { from, to } = this.range;
    centre ??= this.#following ? to : (from + to) / 2;
    this.show(centre - (centre - from) * factor, centre + (to - centre) * factor);
  }

  pan(share) {
    const { from, to } = this.range;
    this.show(from + share * (to - from), to + share * (to - from));
  }

  /** From one index to another, with enough points on each side to judge a change by. */
  around(first, last) {
    const [times, reach] = [this.#times, Math.max(100, 2 * (last - first))];
    this.show(times[Math.max(first - reach, 0)], times[Math.min(last + reach, times.length - 1)]);
  }
}
