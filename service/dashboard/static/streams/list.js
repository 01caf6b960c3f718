// The list of streams, newest change first, with the many streams of one metric folded.
import { looksDated } from "../picture/clock.js";
import { byId, setText } from "../picture/dom.js";
import { counted, grouped, span } from "../picture/numbers.js";
import { ignoreProblem } from "../shell/api.js";
import { FoldedList } from "../shell/folded-list.js";
import { streamLink } from "../shell/links.js";
import { showCount } from "../shell/panes.js";
import { poll } from "../shell/poller.js";
import { search } from "../shell/search.js";
import { catalog } from "./catalog.js";

const FRESH_SECONDS = 60;
const QUIET_SECONDS = 600; // longer than any usual scrape interval
const FOLDS_FROM = 6;
const AGES = Object.entries({ d: 86_400, h: 3600, min: 60 });

function lastChange({ changed_at }) {
  const seconds = changed_at === null ? Infinity : Date.now() / 1000 - changed_at;
  const [unit, length] = AGES.find(([, length]) => seconds >= length) ?? [];
  const age = unit ? `${Math.floor(seconds / length)} ${unit}` : "now";
  return { tag: changed_at === null ? "" : age, data: { fresh: seconds < FRESH_SECONDS } };
}

function lastPoint({ last_time }) {
  const seconds = Date.now() / 1000 - last_time;
  return looksDated(last_time) && seconds > QUIET_SECONDS ? `last point ${span(seconds)} ago` : "";
}

export class StreamList {
  #chosen = null;
  #places = new Map();
  #list = new FoldedList(byId("streams"), {
    foldsFrom: FOLDS_FROM,
    group: (streams) => ({
      name: streams[0].family,
      labels: counted(streams.length, "stream"),
      ...lastChange(streams[0]),
    }),
    item: (stream, inside) => ({
      name: inside && stream.metric === stream.family && catalog.labelsOf(stream) ? "" : stream.metric,
      labels: catalog.labelsOf(stream),
      text: lastPoint(stream),
      title: stream.name,
      href: streamLink(stream.name),
      current: stream.name === this.#chosen,
      ...lastChange(stream),
    }),
  });

  constructor(onLoad) {
    const load = async () => {
      await catalog.refresh().catch(ignoreProblem);
      this.#render();
      onLoad();
    };
    this.refresh = poll(load, () => (catalog.total > 100 ? 3000 : 1000), 500);
    search.onChange(() => {
      this.#list.rewind();
      this.#render();
      if (!catalog.complete) this.refresh();
    });
  }

  choose(name) {
    this.#chosen = name;
    this.#render();
  }

  #render() {
    const { total, complete, streams } = catalog;
    if (total === null) return;
    const { test, active } = search;
    const matching = this.#steady(streams).filter((stream) => test(stream.searched));
    const families = Map.groupBy(matching, (stream) => stream.family);
    this.#list.show([...families].map(([key, items]) => ({ key, items, spread: families.size === 1 })));
    showCount("streams", active ? `${grouped(matching.length)} of ${grouped(total)}` : grouped(total));
    const rest = `These are ${grouped(streams.length)} of ${grouped(total)}. Search to find the rest.`;
    const none = total ? "No stream matches." : "None yet.";
    setText(byId("streams-note"), !matching.length ? none : complete || active ? "" : rest);
  }

  /** No row moves from under the mouse. */
  #steady(streams) {
    const pointedAt = byId("streams").matches(":hover") && matchMedia("(hover: hover)").matches;
    const placeOf = ({ name }) => this.#places.get(name) ?? this.#places.size;
    const ordered = pointedAt ? streams.toSorted((a, b) => placeOf(a) - placeOf(b)) : streams;
    this.#places = new Map(ordered.map(({ name }, place) => [name, place]));
    return ordered;
  }
}
