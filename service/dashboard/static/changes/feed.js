// The live list of changes. Look-alikes are folded, and minor changes wait behind a checkbox.
import { LOCAL, clockAt } from "../picture/clock.js";
import { byId, setText } from "../picture/dom.js";
import { counted, grouped, span } from "../picture/numbers.js";
import { delay, happening, standingOf } from "../picture/wording.js";
import { FoldedList } from "../shell/folded-list.js";
import { streamLink } from "../shell/links.js";
import { showCount } from "../shell/panes.js";
import { search } from "../shell/search.js";
import { catalog } from "../streams/catalog.js";
import { Entries, isMinor, lookAlikes } from "./entries.js";

const GAP = "Some changes may be missing here. Each stream's chart still has them all.";
const EARLIER = "Earlier changes are in the incidents, and on each stream's chart.";

function sentence({ event, change }) {
  if (event.type === "gap") return GAP;
  if (event.type === "silent") return `went silent: no point since ${LOCAL.moment(event.time)}`;
  if (event.type === "resumed")
    return `resumed at ${LOCAL.moment(event.at_time)}, after ${span(event.at_time - event.time)}`;
  const clock = clockAt(change.time);
  const lag = change.seen ? change.seen.time - change.time : Infinity;
  const what = happening(change, clock.dated, clock.moment(change.time, lag < 60 ? 1 : 60));
  return change.seen ? `${what}; seen ${delay(change, clock.dated)}` : what;
}

function stateOf({ event, change }) {
  if (event.type === "resumed") return "recovery";
  return change && event.type !== "retracted" ? standingOf(change) : event.type;
}

function row(entry) {
  const { event, change, of } = entry;
  const state = stateOf(entry);
  const tags = [entry.backfill && "history", entry.moved && "moved"];
  return {
    name: of.metric || "A gap in the feed",
    labels: catalog.labelsOf(of),
    title: of.name,
    tag: [...tags, ["retracted", "final"].includes(event.type) && event.type].filter(Boolean).join(" · "),
    text: sentence(entry),
    href: of.name && streamLink(of.name, state === "retracted" ? undefined : change?.time),
    data: { state, direction: change?.direction ?? "" },
  };
}

function groupRow(entries) {
  const typical = entries[entries.length >> 1];
  const name = typical.of.family;
  if (typical.backfill) {
    return { name, labels: counted(entries.length, "change"), tag: "history", data: { state: "history" } };
  }
  const { text, data } = row(typical);
  const streams = new Set(entries.map(({ of }) => of.name)).size;
  return { name, labels: counted(streams, "stream"), text: `one of them ${text}`, data };
}

export class Feed {
  #entries = new Entries();
  #list = new FoldedList(byId("feed"), { foldsFrom: 3, item: row, group: groupRow });
  #timer = 0;
  #latest = null;

  constructor() {
    setInterval(() => this.redraw(), 60_000); // "14:05" needs its date once the day is over
    byId("minor").onchange = () => this.#render();
    search.onChange(() => {
      this.#list.rewind();
      this.#render();
    });
    this.#render();
  }

  /** Returns whether the event is news. */
  add(event) {
    const news = this.#entries.add(event);
    this.#latest = news ?? this.#latest;
    this.redraw();
    return Boolean(news);
  }

  /** Soon, so that a burst is drawn once. */
  redraw() {
    this.#timer ||= setTimeout(() => this.#render(), 200);
  }

  #render() {
    this.#timer = 0;
    const { test, active } = search;
    const found = this.#entries
      .list()
      .filter((entry) => entry.event.type === "gap" || test(entry.of.searched));
    const minor = found.filter(isMinor).length;
    const shown = byId("minor").checked ? found : found.filter((entry) => !isMinor(entry));
    this.#list.show(lookAlikes(shown));
    showCount("changes", shown.length || active ? grouped(shown.length) : "");
    setText(byId("minor-text"), minor ? `Show ${grouped(minor)} minor` : "Show minor");
    const none = active
      ? "No recent change matches."
      : "Nothing yet. Changes appear here as they are detected.";
    setText(byId("feed-note"), shown.length ? EARLIER : minor ? "Only minor changes so far." : none);
    if (this.#latest) setText(byId("announcement"), `${this.#latest.of.name} ${sentence(this.#latest)}`);
    this.#latest = null;
  }
}
