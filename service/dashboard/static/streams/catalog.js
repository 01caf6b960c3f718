// The streams' names and labels, kept here so that searching them takes no request.
import { get } from "../shell/api.js";
import { search } from "../shell/search.js";
import { literal } from "./globs.js";
import { identity, labeller, sharedLabels } from "./names.js";

const MOST = 10_000;
const NEWEST = 100;

/** For the server, which minds case and the order of words, and limits the stars. A name quotes its labels. */
const globOf = (words) =>
  `*${words
    .flatMap((word) => word.split(/(?<==)/))
    .slice(0, 12)
    .map(literal)
    .join("*")}*`;

class Catalog {
  total = null;
  #streams = []; // newest change first
  #found = []; // what the server found beyond those
  #known = new Map();
  #labelsOf = labeller([]);
  #loaded = { at: -Infinity, total: null };

  get complete() {
    return this.#streams.length >= this.total;
  }

  get streams() {
    return this.complete ? this.#streams : merged(this.#streams, this.#found);
  }

  /** The labels that tell a stream from all the others, as text. */
  labelsOf(stream) {
    return this.#labelsOf(stream);
  }

  async refresh() {
    const { words } = search;
    const newest = await this.#fetch({ limit: NEWEST });
    // The whole list is costly. While streams come and go, it may lag a millisecond for each, unless searched.
    const lag = this.total === this.#loaded.total ? 60_000 : words.length ? 500 : this.#streams.length;
    if (newest.length < this.total && performance.now() - this.#loaded.at > lag) {
      // In the order of change, a storm would move streams past the reading, which then misses them.
      const all = await this.#fetch({ limit: MOST, order: this.total <= MOST ? "name" : "changed" });
      this.#streams = merged(all, []).sort((a, b) => b.changed_at - a.changed_at);
      this.#loaded = { at: performance.now(), total: this.total };
    } else {
      this.#streams = newest.length < this.total ? merged(newest, this.#streams).slice(0, MOST) : newest;
    }
    this.#found =
      words.length && !this.complete ? await this.#fetch({ glob: globOf(words), limit: 1000 }) : [];
    this.#learnNames();
  }

  forget(name) {
    this.#streams = this.#streams.filter((stream) => stream.name !== name);
  }

  #learnNames() {
    const { streams } = this;
    if (streams.length === this.#known.size && streams.every(({ name }) => this.#known.has(name))) return;
    this.#known = new Map(streams.map((stream) => [stream.name, stream]));
    this.#labelsOf = labeller(streams, streams.length > 1 ? sharedLabels(streams) : {});
  }

  async #fetch(query) {
    const { streams, total } = await get("streams", { order: "changed", ...query });
    this.total = total;
    return streams.map((row) => ({ ...row, ...identity(row.name, row.labels), key: row.name }));
  }
}

/** Each stream once, where it first stands. */
function merged(first, rest) {
  const names = new Set();
  return [...first, ...rest].filter(({ name }) => !names.has(name) && names.add(name));
}

export const catalog = new Catalog();
