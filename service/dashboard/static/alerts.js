// The feed of alerts. A change has one entry, which its later events bring up to date.
import { streamLink } from "./links.js";
import { LOCAL, UNDATED, looksDated } from "./picture/clock.js";
import { arrange, arrowKeys, byId, element, setText } from "./picture/dom.js";
import { changeAfter } from "./picture/series.js";
import { delay, movement, span } from "./picture/wording.js";

const MOST_ENTRIES = 200;
const GAP = "Some alerts may be missing here. Each stream's chart still has all its changes.";

function sentence({ event, change }) {
  if (event.type === "gap") return GAP;
  if (event.type === "silent") return `went silent: no point since ${LOCAL.moment(event.time)}`;
  if (event.type === "resumed")
    return `resumed at ${LOCAL.moment(event.at_time)}, after ${span(event.at_time - event.time)}`;
  const clock = looksDated(change.time) ? LOCAL : UNDATED;
  const lag = change.seen ? change.seen.time - change.time : Infinity;
  const when = `at ${clock.moment(change.time, lag < 60 ? 1 : 60)}`;
  const clauses = movement(change);
  const what = clauses.length > 1 ? [...clauses, when].join(", ") : `${clauses[0]} ${when}`;
  return change.seen ? `${what}; seen ${delay(change, clock.dated)}` : what;
}

function fill(entry) {
  const { event, change, row } = entry;
  const state =
    event.type === "retracted" || event.type === "final" ? event.type : change ? "provisional" : event.type;
  const tags = [entry.backfill && "history", entry.moved && "moved", change && state].filter(Boolean);
  const [name, tag, text] = row.firstChild.children;
  row.dataset.state = state;
  row.dataset.direction = change?.direction ?? "";
  if (event.stream)
    row.firstChild.href = streamLink(
      event.stream,
      state === "retracted" || !change ? undefined : change.time,
    );
  setText(name, (name.title = event.stream ?? "A gap in the feed"));
  setText(tag, tags.join(" · "));
  setText(text, sentence(entry));
}

export class Alerts {
  #list = byId("feed");
  #settleKeys = arrowKeys(this.#list, "a[href]");
  #entries = []; // newest first
  #byChange = new Map();
  #timer = 0;
  #latest = null;

  constructor() {
    // "14:05" needs its date once the day is over.
    setInterval(() => this.#entries.forEach(fill), 60_000);
  }

  /** Returns whether the event is news: something that someone away from the page would want to know. */
  add(event) {
    const key = event.change === null || event.type === "gap" ? null : `${event.change} ${event.stream}`;
    // A stream that is created again reuses its ids, so `detected` always starts an entry.
    let entry = event.type === "detected" ? undefined : this.#byChange.get(key);
    const isNew = !entry;
    if (isNew && (event.type === "moved" || event.type === "final")) return false; // of an alert long gone
    if (isNew) {
      entry = { key, backfill: event.backfill, at: event.at_time };
      this.#entries.unshift(entry);
      if (key) this.#byChange.set(key, entry);
    }
    // A retraction strikes out what was said.
    if (key && (isNew || event.type !== "retracted")) entry.change = changeAfter(event, entry.change);
    Object.assign(entry, { event, stale: true, moved: entry.moved || event.type === "moved" });
    const news = isNew && !event.backfill && event.type !== "retracted";
    if (news) this.#latest = entry;
    this.#timer ||= setTimeout(() => this.#render(), 100); // a burst is drawn once
    return news;
  }

  #render() {
    this.#timer = 0;
    // History goes below what happened live, in order of time.
    this.#entries.sort((a, b) => Boolean(a.backfill) - Boolean(b.backfill) || (a.backfill ? b.at - a.at : 0));
    for (const entry of this.#entries.splice(MOST_ENTRIES)) {
      if (this.#byChange.get(entry.key) === entry) this.#byChange.delete(entry.key);
    }
    for (const entry of this.#entries.filter((each) => each.stale)) {
      const parts = ["name", "tag", "text"].map((className) => element("span", { className }));
      entry.row ??= element("li", {}, element("a", {}, ...parts));
      entry.stale = false;
      fill(entry);
    }
    arrange(
      this.#list,
      this.#entries.map((entry) => entry.row),
    );
    this.#settleKeys();
    byId("feed-note").hidden = true;
    if (this.#latest)
      setText(byId("announcement"), `${this.#latest.event.stream ?? ""} ${sentence(this.#latest)}`);
    this.#latest = null;
  }
}
