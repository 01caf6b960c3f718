// The changes in view as text, which is also the chart for those who cannot see it.
import { arrange, arrowKeys, element, setText } from "./dom.js";
import { grouped } from "./numbers.js";
import { delay, happening, standingOf } from "./wording.js";

const MOST_ROWS = 100;

/** What a file calls the row of a change, such as its commit, and the rows where it may lie. */
function rowWords({ row = {}, row_range }) {
  const [first, last] = row_range ?? [row, row];
  const range = (label) => (first[label] === last[label] ? "" : ` (${first[label]} to ${last[label]})`);
  return Object.entries(row ?? {})
    .map(([label, value]) => `${label} ${value}${range(label)}`)
    .join(", ");
}

export class ChangeTable {
  #body = element("tbody");
  #table = element("table", { className: "changes", ariaLabel: "Changes in view" });
  #note = element("p", { className: "note" });
  #settleKeys = arrowKeys(this.#body, "button");
  #rows = new Map();
  #choose;

  constructor(parent, choose) {
    const head = (text, className = "") => element("th", { className }, text);
    const heads = [
      head("When"),
      head("Change"),
      head("Severity"),
      head("Seen", "when-live"),
      head("State", "when-live"),
    ];
    this.#table.append(element("thead", {}, element("tr", {}, ...heads)), this.#body);
    parent.append(this.#table, this.#note);
    this.#choose = choose;
  }

  show({ changes, clock, live }, view) {
    const inView = changes.filter((change) => change.time >= view.from && change.time <= view.to);
    const shown = live ? inView.slice(-MOST_ROWS).reverse() : inView.slice(0, MOST_ROWS);
    this.#rows = new Map(shown.map((change) => [change.id, this.#row(change, clock, view.step)]));
    arrange(this.#body, [...this.#rows.values()]);
    this.#settleKeys();
    this.#table.hidden = !shown.length;
    const rest = inView.length - shown.length;
    const none = changes.length
      ? "No change in this stretch."
      : live
        ? "No change so far."
        : "No change found.";
    setText(this.#note, rest ? `And ${grouped(rest)} more. Zoom in to list them.` : shown.length ? "" : none);
  }

  #row(change, clock, step) {
    const row = this.#rows.get(change.id) ?? this.#newRow();
    const [when, what, severity, seen, state] = row.children;
    when.firstChild.onclick = () => this.#choose(change);
    setText(when.firstChild, clock.moment(change.time, step));
    setText(when.lastChild, rowWords(change));
    setText(what, happening(change, clock.dated));
    setText(seen, change.seen ? delay(change, clock.dated) : "");
    setText(state, change.final ? "final" : "provisional");
    setText(severity, standingOf(change));
    row.className = standingOf(change);
    return row;
  }

  #newRow() {
    const when = element(
      "td",
      {},
      element("button", { type: "button", title: "Zoom to this change" }),
      element("p"),
    );
    const whenLive = () => element("td", { className: "when-live" });
    return element("tr", {}, when, element("td"), element("td"), whenLive(), whenLive());
  }
}
