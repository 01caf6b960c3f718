// A copy of one stream, kept current by fetching only what is new.
import { get, streamPath } from "../shell/api.js";
import { clockAt } from "../picture/clock.js";
import { channelsOf, expectedOf, fold, isTimesOnly } from "../picture/series.js";

export const POINTS_AT_FIRST = 100_000;
const EVENTS_AT_FIRST = 30_000;

export class StreamData {
  details = null;
  #name;
  #wanted;
  #start; // the index of the first point here
  #times;
  #channels;
  #expected;
  #finalBlocks;
  #openBlocks;
  #byId;
  #changes;
  #seq;

  constructor(name, wanted = POINTS_AT_FIRST) {
    this.#name = name;
    this.#wanted = wanted;
    this.#forget();
  }

  get #path() {
    return streamPath(this.#name);
  }

  get hasEarlier() {
    return this.#times.length >= this.#wanted && this.details.count - this.details.first > this.#times.length;
  }

  get series() {
    const { model, counter } = this.details.settings;
    const blocks = [...this.#finalBlocks, ...this.#openBlocks];
    return {
      start: this.#start,
      times: this.#times,
      channels: this.#channels,
      expected: expectedOf(this.#expected),
      blocks,
      changes: this.#changes,
      clock: clockAt(this.#times.at(-1)),
      live: true,
      timesOnly: isTimesOnly(model),
      scaled: !counter, // a counter's points are rates already
    };
  }

  /** Returns whether there is anything new to draw. Nothing is kept of a refresh that fails halfway. */
  async refresh() {
    const details = await get(this.#path);
    if (!(await this.#isSameStream(details))) this.#forget();
    const known = this.details;
    const changed = details.count !== known?.count || details.last_seq !== known.last_seq;
    if (changed) {
      const start = Math.max(this.#start + this.#times.length, details.count - this.#wanted);
      const [points, events] = await Promise.all([
        this.#pages("points", "start", {
          start,
          end: details.count,
          limit: POINTS_AT_FIRST,
          columns: true,
          expected: true,
        }),
        details.last_seq > this.#seq
          ? this.#pages("events", "after", { after: Math.max(this.#seq, details.last_seq - EVENTS_AT_FIRST) })
          : [],
      ]);
      const blocks = await this.#pages("blocks", "start", this.#blocksWanted(details, points[0]));
      points.forEach((page) => this.#addPoints(page));
      this.#addResults(
        blocks.flatMap((page) => page.blocks),
        events.flatMap((page) => page.events),
      );
    }
    this.details = details;
    return changed;
  }

  #forget() {
    this.#expected = [];
    [this.details, this.#start, this.#seq, this.#byId] = [null, 0, 0, new Map()];
    [this.#times, this.#channels, this.#finalBlocks, this.#openBlocks, this.#changes] = [[], [], [], [], []];
  }

  /** Other settings may have rebuilt it. One that was created again no longer has our newest point. */
  async #isSameStream({ count, last_seq, last_time, settings }) {
    const known = this.details;
    if (JSON.stringify(settings) !== JSON.stringify(known?.settings)) return false;
    if (!known || !this.#times.length || count < known.count || last_seq < known.last_seq) return false;
    if (count === known.count && last_time === known.last_time) return true;
    const {
      points: [point],
    } = await get(`${this.#path}/points`, { start: known.count - 1, end: known.count });
    return point?.time === this.#times.at(-1) && [point.value].flat()[0] === this.#channels[0].at(-1);
  }

  #blocksWanted({ settings }, page) {
    if (this.#finalBlocks.length) return { start: this.#finalBlocks.at(-1).end };
    // Events at one time share a cell, so their indexes are not the blocks'.
    if (isTimesOnly(settings.model)) return { since: this.#times[0] ?? page.times[0] };
    return { start: this.#times.length ? this.#start : page.start };
  }

  async #pages(part, next, query) {
    const pages = [await get(`${this.#path}/${part}`, query)];
    while (pages.at(-1).next !== null)
      pages.push(await get(`${this.#path}/${part}`, { ...query, [next]: pages.at(-1).next }));
    return pages;
  }

  #addPoints({ start, times, values, expected }) {
    if (!times.length) return;
    if (start !== this.#start + this.#times.length)
      [this.#start, this.#times, this.#channels, this.#expected] = [start, [], [], []];
    const excess = Math.max(this.#times.length + times.length - this.#wanted, 0);
    const extended = (old = [], more) => old.concat(more).slice(excess);
    this.#start += excess;
    this.#times = extended(this.#times, times);
    this.#expected = extended(this.#expected, expected);
    this.#channels = channelsOf(values).map((more, channel) => extended(this.#channels[channel], more));
  }

  #addResults(blocks, events) {
    // Whatever lies before the points is dropped, so a page can stay open for months.
    const first = this.#times[0];
    const settled = [...this.#finalBlocks, ...blocks.filter((block) => block.final)];
    this.#finalBlocks = settled.filter((block) => block.end_time >= first);
    this.#openBlocks = blocks.filter((block) => !block.final);
    for (const change of this.#changes) if (change.final && change.time < first) this.#byId.delete(change.id);
    this.#changes = fold(this.#byId, events);
    this.#seq = events.at(-1)?.seq ?? this.#seq;
  }
}
