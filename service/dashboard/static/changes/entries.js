// What the feed has told. A change has one entry, which its later events bring up to date.
import { changeAfter } from "../picture/series.js";
import { kindOf } from "../picture/wording.js";
import { identity } from "../streams/names.js";

const MOST = 20_000; // of major entries, and as many minor ones, so that no flood of those drops a major one
const ALIKE_WITHIN = 600; // seconds

export const isMinor = (entry) => entry.change?.severity === "minor";

export class Entries {
  #all = []; // oldest first
  #byChange = new Map();
  #made = 0;

  /** Returns the entry if the event is news: something that someone away from the page would want to know. */
  add(event) {
    const id = event.type === "gap" || event.change === null ? null : `${event.change} ${event.stream}`;
    // A stream that is created again reuses its ids, so `detected` always starts an entry.
    const known = event.type === "detected" ? undefined : this.#byChange.get(id);
    const wasTold = known && !isMinor(known);
    if (!known && event.type === "final") return null; // of a change told long ago
    const entry = known ?? this.#newEntry(id, event);
    // A retraction strikes out what was said.
    if (id && (!known || event.type !== "retracted")) entry.change = changeAfter(event, entry.change);
    Object.assign(entry, { event, moved: entry.moved || event.type === "moved" });
    const isNews = !wasTold && !isMinor(entry) && !event.backfill && event.type !== "retracted";
    return isNews ? entry : null;
  }

  #newEntry(id, { stream = "", labels, backfill = false, time }) {
    const entry = { id, key: this.#made++, of: identity(stream, labels), backfill, time };
    this.#all.push(entry);
    if (id) this.#byChange.set(id, entry);
    return entry;
  }

  /** Newest first, and history below what happened live. */
  list() {
    const room = new Map([true, false].map((minor) => [minor, MOST]));
    const kept = this.#all.toReversed().filter((entry) => {
      const left = room.get(isMinor(entry));
      room.set(isMinor(entry), left - 1);
      if (left <= 0 && this.#byChange.get(entry.id) === entry) this.#byChange.delete(entry.id);
      return left > 0;
    });
    this.#all = kept.toReversed();
    return kept.sort((a, b) => a.backfill - b.backfill || (a.backfill ? b.time - a.time : 0));
  }
}

/** Groups the same thing happening to streams of one family at about one time, and each family's history. */
export function lookAlikes(entries) {
  const [groups, newest] = [[], new Map()];
  for (const entry of entries) {
    const { change, event, of, time, backfill } = entry;
    const kind = change ? [kindOf(change), change.severity, event.type === "retracted"] : event.type;
    const look = `${backfill ? "history" : kind} ${of.family}`;
    let group = newest.get(look);
    const isRepeat = group?.names.size === 1 && group.names.has(of.name); // one stream's story stays in order
    if (!group || (!backfill && (isRepeat || Math.abs(group.items[0].time - time) > ALIKE_WITHIN))) {
      group = { items: [], names: new Set() };
      groups.push(group);
      newest.set(look, group);
    }
    group.items.push(entry);
    group.names.add(of.name);
    group.key = entry.key; // its oldest, which stays as it grows
  }
  return groups;
}
