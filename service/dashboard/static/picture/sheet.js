// Every series of a file, in the order given, and the picture of the one that is chosen.
import { arrowKeys, element, setText } from "./dom.js";
import { counted, grouped } from "./numbers.js";
import { Picture } from "./picture.js";
import { cycleWords, wholeSeries } from "./series.js";
import { trace } from "./trace.js";
import { happening, standingOf } from "./wording.js";

const SERIES_A_TIME = 50;
const MOST_COLUMNS = 20; // the list of series names the rest
const ROLES = {
  time: "times from",
  values: "values from",
  weights: "weights from",
  series: "series by",
  rows: "rows named by",
};

const someOf = (names) =>
  names.length > MOST_COLUMNS
    ? `${names.slice(0, MOST_COLUMNS).join(", ")} and ${grouped(names.length - MOST_COLUMNS)} more`
    : names.join(", ");

function columnWords({ skipped = {}, ...columns }) {
  const used = Object.keys(ROLES).filter((role) => columns[role]?.length);
  return [
    ...used.map((role) => `${ROLES[role]} ${someOf(columns[role])}`),
    ...Object.entries(skipped).map(([column, why]) => `skipped ${column}: ${why}`),
  ].join(" · ");
}

function seriesFacts({ changes, times }, { model, missing, cycle, unit }) {
  const found = `${counted(changes.length, "change")} in ${counted(times.length, "point")}`;
  return [
    found,
    unit && `in ${unit}`,
    missing && `${grouped(missing)} missing skipped`,
    cycleWords(cycle),
    `model ${model}`,
  ]
    .filter(Boolean)
    .join(" · ");
}

function gravest(changes) {
  const weight = (change) => ["recovery", "minor", "major"].indexOf(standingOf(change));
  const size = (change) => change.rarity ?? change.evidence;
  return changes.toSorted((a, b) => weight(b) - weight(a) || size(b) - size(a))[0];
}

/** A return also ends what came between it and the change that it names. */
const ends = (later, change) =>
  later.index > change.index &&
  later.aspect === change.aspect &&
  later.ends !== null &&
  later.ends <= change.id;

function summaryOf(result) {
  if (result.error || !result.values.length) return { text: result.error ?? "no values", chart: [] };
  const { times, changes, clock, timesOnly } = wholeSeries(result);
  const change = gravest(changes);
  const more = changes.length > 1 ? `; ${counted(changes.length, "change")} in all` : "";
  const ended_time = change && changes.find((later) => ends(later, change))?.time;
  const view = { from: times[0], to: times.at(-1) > times[0] ? times.at(-1) : times[0] + 1 };
  return {
    text: change ? happening(change, clock.dated) + more : "no change",
    chart: trace({ times, values: result.values }, view, {
      change: change && { ...change, ended_time },
      timesOnly,
    }),
  };
}

export class Sheet {
  #overview = element("p", { className: "facts overview", role: "status" });
  #columns = element("p", { className: "facts columns-read" });
  #list = element("ul", { className: "series-list", ariaLabel: "Series" });
  #more = element("li", {}, element("button", { type: "button", onclick: () => this.#listMore() }));
  #name = element("h2", { className: "series-name" });
  #facts = element("p", { className: "facts series-facts" });
  #settleKeys = arrowKeys(this.#list, "button");
  #picture;
  #root;
  #results = [];
  #buttons = [];
  #chosen = null; // a name, so that the choice outlives other settings

  constructor(root) {
    const frame = element("div");
    root.append(this.#overview, this.#columns, this.#list, this.#name, this.#facts, frame);
    [this.#root, this.#picture] = [root, new Picture(frame)];
  }

  /** A reply of /v1/partition?series=all&points=true, and the model that made it. */
  show({ series, columns, model }) {
    [this.#results, this.#buttons] = [series.map((result) => ({ ...result, model })), []];
    const changed = series.filter(({ changes, events }) => (events ?? changes).length).length;
    setText(
      this.#overview,
      `${grouped(changed)} of ${grouped(series.length)} series changed. The most severe come first.`,
    );
    setText(this.#columns, columnWords(columns ?? {}));
    this.#overview.hidden = this.#list.hidden = this.#name.hidden = series.length === 1;
    this.#columns.hidden = !this.#columns.textContent;
    this.#root.hidden = false;
    this.#list.replaceChildren();
    if (series.length > 1) this.#listMore();
    this.#choose(
      Math.max(
        series.findIndex(({ name }) => name === this.#chosen),
        0,
      ),
    );
  }

  clear() {
    [this.#root.hidden, this.#chosen] = [true, null];
    this.#picture.clear();
  }

  #listMore() {
    const first = this.#buttons.length;
    const buttons = this.#results.slice(first, first + SERIES_A_TIME).map((result, offset) => {
      const { text, chart } = summaryOf(result);
      const words = element("span", {}, element("b", {}, result.name), element("span", {}, text));
      const onclick = () => this.#choose(first + offset, true);
      return element(
        "button",
        { type: "button", onclick },
        words,
        element("span", { className: "trace", ariaHidden: "true" }, ...chart),
      );
    });
    this.#buttons.push(...buttons);
    const rest = this.#results.length - this.#buttons.length;
    this.#more.remove();
    setText(this.#more.firstChild, `Show more (${grouped(rest)})`);
    this.#list.append(...buttons.map((button) => element("li", {}, button)), ...(rest ? [this.#more] : []));
    if (first) buttons[0].focus();
    this.#settleKeys();
  }

  #choose(place, byHand = false) {
    const result = this.#results[place];
    if (result.name !== this.#name.textContent) this.#picture.clear();
    if (byHand) this.#chosen = result.name;
    this.#buttons.forEach((button, index) => (button.ariaCurrent = index === place ? "true" : null));
    setText(this.#name, result.name);
    const series = wholeSeries(result);
    setText(this.#facts, result.error ? `No blocks: ${result.error}.` : seriesFacts(series, result));
    this.#picture.show(series);
    if (byHand) this.#root.querySelector(".chart").scrollIntoView({ block: "nearest" });
  }
}
