// The searchable list of streams. Only the rows scrolled to so far are in the page.
import { Problem } from "./api.js";
import { Catalog } from "./catalog.js";
import { streamLink } from "./links.js";
import { arrange, arrowKeys, byId, element, setText } from "./picture/dom.js";
import { grouped } from "./picture/wording.js";
import { poll } from "./poller.js";

const ROWS_A_TIME = 100;
const FRESH_SECONDS = 60;

function age(seconds) {
  const [unit, length] =
    [
      ["d", 86_400],
      ["h", 3600],
      ["min", 60],
    ].find(([, length]) => seconds >= length) ?? [];
  return unit ? `${Math.floor(seconds / length)} ${unit}` : "now";
}

export class StreamList {
  catalog = new Catalog();
  #list = byId("streams");
  #search = byId("search");
  #settleKeys = arrowKeys(this.#list, "a");
  #rows = new Map();
  #limit = ROWS_A_TIME;
  #chosen = null;

  constructor(onLoad) {
    this.refresh = poll(
      () => this.#load().then(onLoad),
      () => (this.catalog.total > ROWS_A_TIME ? 3000 : 1000),
      500,
    );
    const scroller = this.#list.parentElement;
    scroller.onscroll = () => {
      if (
        scroller.scrollTop + 2 * scroller.clientHeight < scroller.scrollHeight ||
        this.#rows.size < this.#limit
      )
        return;
      this.#limit += ROWS_A_TIME;
      this.#render();
    };
    this.#search.oninput = () => {
      [this.#limit, scroller.scrollTop] = [ROWS_A_TIME, 0];
      this.#render();
      if (!this.catalog.complete) this.refresh();
    };
    this.#search.onkeydown = (event) => {
      const first = this.#list.querySelector("a");
      if (event.key === "Enter") first?.click();
      if (event.key !== "ArrowDown") return;
      event.preventDefault();
      first?.focus();
    };
    addEventListener("keydown", (event) => {
      if (event.key !== "/" || event.target.matches("input, select") || event.ctrlKey || event.metaKey)
        return;
      event.preventDefault();
      this.#search.focus();
      this.#search.select();
    });
  }

  choose(name) {
    this.#chosen = name;
    this.#render(true);
  }

  async #load() {
    try {
      await this.catalog.refresh(this.#search.value);
    } catch (problem) {
      if (!(problem instanceof Problem)) throw problem; // the connection shows a problem
    }
    this.#render(true);
  }

  /** With `steady`, no row moves from under the mouse. */
  #render(steady = false) {
    const { total, complete } = this.catalog;
    if (total === null) return;
    const matching = this.catalog.matching(this.#search.value);
    const shown = matching.slice(0, this.#limit);
    if (steady && this.#list.matches(":hover") && matchMedia("(hover: hover)").matches) {
      const places = new Map([...this.#rows.keys()].map((name, place) => [name, place]));
      shown.sort((a, b) => (places.get(a.name) ?? places.size) - (places.get(b.name) ?? places.size));
    }
    this.#rows = new Map(shown.map((stream) => [stream.name, this.#row(stream)]));
    arrange(this.#list, [...this.#rows.values()]);
    this.#settleKeys();
    const searching = this.#search.value.trim();
    setText(
      byId("stream-count"),
      searching ? `${grouped(matching.length)} of ${grouped(total)}` : grouped(total),
    );
    const none = total ? "No stream matches." : "None yet.";
    const more =
      !complete && !searching && shown.length === matching.length ? "Search to find the rest." : "";
    setText(byId("streams-note"), shown.length ? more : none);
  }

  #row({ name, changed_at }) {
    const row = this.#rows.get(name) ?? newRow(name);
    const link = row.firstChild;
    const seconds = changed_at === null ? Infinity : Date.now() / 1000 - changed_at;
    link.ariaCurrent = name === this.#chosen ? "page" : null;
    link.lastChild.classList.toggle("fresh", seconds < FRESH_SECONDS);
    setText(link.lastChild, changed_at === null ? "" : age(seconds));
    return row;
  }
}

function newRow(name) {
  const label = element("span", { className: "name", title: name }, name);
  const changed = element("span", { className: "age", title: "Since its last change" });
  return element("li", {}, element("a", { href: streamLink(name) }, label, changed));
}
