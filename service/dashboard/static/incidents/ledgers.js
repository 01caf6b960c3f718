// Below the incidents: what is muted, and the newest markers.
import { act, control } from "../controls/dialog.js";
import { LOCAL } from "../picture/clock.js";
import { arrange, byId, element, setText } from "../picture/dom.js";
import { get, send } from "../shell/api.js";
import { search } from "../shell/search.js";

const MARKERS_A_TIME = 5;

const muted = ({ stream, from, until, reason }) => {
  const start = from > Date.now() / 1000 ? `from ${LOCAL.moment(from)} ` : "";
  return [stream === "*" ? "Every stream" : stream, [`${start}until ${LOCAL.moment(until)}`, reason]];
};
const marked = ({ text, time, stream }) => [text, [LOCAL.moment(time), stream !== "*" && stream]];

class Ledger {
  entries = [];
  #rows = new Map();

  /** `name` is that of the list, the route and the reply's member. `words` gives an entry's subject and details. */
  constructor(name, verb, words) {
    Object.assign(this, { name, verb, words });
  }

  async refresh(query) {
    this.entries = (await get(this.name, query))[this.name];
  }

  render(most = Infinity, more = null) {
    const { test } = search;
    const found = this.entries.filter((entry) => {
      const text = this.words(entry).flat().filter(Boolean).join(" ").toLowerCase();
      return test(`${text} ${text.replaceAll('"', "")}`);
    });
    this.#rows = new Map(found.slice(0, most).map((entry) => [entry.id, this.#row(entry)]));
    arrange(byId(this.name), [...this.#rows.values(), ...(found.length > most ? [more] : [])]);
    byId(this.name).parentElement.hidden = !found.length;
  }

  #row(entry) {
    const remove = () => act(() => send("DELETE", `${this.name}/${entry.id}`));
    const row =
      this.#rows.get(entry.id) ??
      element("li", {}, element("p", {}, element("b"), element("span")), control(this.verb, remove));
    const [subject, details] = this.words(entry);
    setText(row.querySelector("b"), subject);
    setText(row.querySelector("span"), ` ${details.filter(Boolean).join(" · ")}`);
    return row;
  }
}

export class Ledgers {
  #mutes = new Ledger("mutes", "Unmute", muted);
  #markers = new Ledger("markers", "Remove", marked);
  #most = MARKERS_A_TIME;
  #more = element("li", {}, element("button", { type: "button" }, "Show older markers"));

  constructor() {
    this.#more.firstChild.onclick = () => {
      this.#most *= 4;
      this.render();
    };
  }

  async refresh() {
    await Promise.all([
      this.#mutes.refresh(),
      this.#markers.refresh({ limit: Math.min(20 * this.#most, 1000) }),
    ]);
  }

  render() {
    this.#mutes.render();
    this.#markers.render(this.#most, this.#more);
  }
}
