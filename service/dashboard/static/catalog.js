// The names of the streams, kept here so that searching them takes no request.
import { get } from "./api.js";

const MOST = 10_000;
const NEWEST = 100;

/** Each word of a search must occur in the name, in any case; `*` separates words too. */
const wordsOf = (search) => search.split(/[\s*]+/).filter(Boolean);

/** For the server, which minds case and the order of words, and limits the stars. */
const globOf = (words) => `*${words.slice(0, 8).join("*").replace(/[?\\]/g, "\\$&")}*`;

export class Catalog {
  total = null;
  #streams = []; // { name, changed_at, folded }, newest change first
  #found = []; // what the server found beyond those
  #loaded = { at: -Infinity, total: null };

  get complete() {
    return this.#streams.length >= this.total;
  }

  async refresh(search) {
    const words = wordsOf(search);
    const newest = await this.#fetch({ limit: NEWEST });
    // The whole list is costly. While streams come and go, it may lag a millisecond for each, unless searched.
    const lag = this.total === this.#loaded.total ? 60_000 : words.length ? 500 : this.#streams.length;
    if (newest.length < this.total && performance.now() - this.#loaded.at > lag) {
      this.#streams = await this.#fetch({ limit: MOST });
      this.#loaded = { at: performance.now(), total: this.total };
    } else {
      this.#streams = newest.length < this.total ? merged(newest, this.#streams).slice(0, MOST) : newest;
    }
    this.#found =
      words.length && !this.complete ? await this.#fetch({ glob: globOf(words), limit: 1000 }) : [];
  }

  matching(search) {
    const words = wordsOf(search.toLowerCase());
    const streams = this.complete ? this.#streams : merged(this.#streams, this.#found);
    return streams.filter(({ folded }) => words.every((word) => folded.includes(word)));
  }

  async #fetch(query) {
    const { streams, total } = await get("streams", { order: "changed", ...query });
    this.total = total;
    return streams.map((stream) => ({ ...stream, folded: stream.name.toLowerCase() }));
  }
}

function merged(first, rest) {
  const names = new Set(first.map((stream) => stream.name));
  return [...first, ...rest.filter((stream) => !names.has(stream.name))];
}
