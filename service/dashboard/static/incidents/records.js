// The incidents that the page knows. A list holds only the first changes of each; the rest are fetched on need.
import { get } from "../shell/api.js";
import { identity, pairs } from "../streams/names.js";

const PAGE = 50;
const MOST_OPEN = 1000;

const named = (changes) =>
  changes.map((change) => ({ ...change, of: identity(change.stream, change.labels) }));

class Incident {
  #full = { revision: -1, at: -Infinity, changes: [] };

  take(given) {
    this.muted = given.muted;
    if (given.revision === this.revision && given.state === this.state) return this;
    Object.assign(this, given, { changes: named(given.changes) });
    const words = [this.summary, this.state, ...pairs(this.labels), ...this.markers.map(({ text }) => text)];
    this.searched = words.join(" ").toLowerCase();
    return this;
  }

  get #isPartial() {
    return this.changes.length < this.change_count;
  }

  /** As many as are here. */
  get allChanges() {
    return this.#isPartial && this.#full.changes.length ? this.#full.changes : this.changes;
  }

  async complete() {
    // While a storm grows, its list may lag half a millisecond for each change.
    const isRecent = performance.now() - this.#full.at < this.change_count / 2;
    if (!this.#isPartial || this.#full.revision >= this.revision || isRecent) return;
    const { revision, changes } = await get(`incidents/${this.id}`);
    this.#full = { revision, at: performance.now(), changes: named(changes) };
  }

  /** Its changes that a search finds: by their own names and labels if any, or else all, by its line. */
  found(test) {
    const own = this.allChanges.filter((change) => test(change.of.searched));
    return own.length
      ? own
      : this.allChanges.filter((change) => test(`${change.of.searched} ${this.searched}`));
  }
}

export class Records {
  /** Open ones first, then acknowledged, then resolved; each kind newest first. Null until they are loaded. */
  all = null;
  hasOlder = false;
  #pages = 1;
  #byId = new Map();

  wantOlder() {
    this.#pages++;
  }

  /** An open incident is loaded however old it is, and so is the one that the address names. */
  async refresh(linkedId) {
    const [newest, open] = await Promise.all([
      pagesOf({}, this.#pages),
      pagesOf({ state: "open,acknowledged" }, MOST_OPEN / PAGE),
    ]);
    const given = new Map([...open.incidents, ...newest.incidents].map((each) => [String(each.id), each]));
    if (linkedId && !given.has(linkedId)) {
      const linked = await get(`incidents/${encodeURIComponent(linkedId)}`).catch(unlessMissing);
      if (linked) given.set(linkedId, linked);
    }
    // A store that has lost its data uses its ids again.
    const recordOf = (id, { opened_at }) =>
      this.#byId.get(id)?.opened_at === opened_at ? this.#byId.get(id) : new Incident();
    this.#byId = new Map([...given].map(([id, each]) => [id, recordOf(id, each).take(each)]));
    const urgency = ({ state }) => ["open", "acknowledged", "resolved"].indexOf(state);
    this.all = [...this.#byId.values()].sort((a, b) => urgency(a) - urgency(b) || b.id - a.id);
    this.hasOlder = newest.more;
  }
}

function unlessMissing(problem) {
  if (problem.status !== 404 && problem.status !== 422) throw problem;
}

async function pagesOf(query, most) {
  const incidents = [];
  let page = null;
  do {
    const reply = await get("incidents", { ...query, limit: PAGE, page });
    incidents.push(...reply.incidents);
    page = reply.next;
  } while (page !== null && --most);
  return { incidents, more: page !== null };
}
