// One row of an incident: a change, its small chart, and the changes that look like it.
import { clockAt, looksDated } from "../picture/clock.js";
import { arrange, arrowKeys, element, setName, setText } from "../picture/dom.js";
import { grouped } from "../picture/numbers.js";
import { isTimesOnly } from "../picture/series.js";
import { trace } from "../picture/trace.js";
import { happening } from "../picture/wording.js";
import { streamLink } from "../shell/links.js";
import { pointsOf, unlessGone } from "./stretch.js";

const MOST_LINES = 3; // the first look-alike, one from the middle, and the last
const MOST_POINTS = 20_000;
const MEMBERS_A_CLICK = 100;

// A counter's name hides that its levels are rates.
const words = (change) =>
  `${change.counter ? "its rate per second " : ""}${happening(change, looksDated(change.time))}`;

function when({ time, at_time, status, ended_time }) {
  const moment = (each) => clockAt(each).moment(each, at_time - time < 600 ? 1 : 60);
  const fate = {
    ended: ended_time === null ? "ended" : `ended ${moment(ended_time)}`,
    retracted: "did not last",
  };
  return [`at ${moment(time)}`, fate[status]].filter(Boolean).join(" · ");
}

export class Cause {
  #rank = element("p", { className: "rank" }, "Likeliest cause");
  #name = element("a");
  #labels = element("span", { className: "labels" });
  #text = element("p", { className: "text" });
  #when = element("p", { className: "when" });
  #fold = element("button", { type: "button", className: "fold" });
  #trace = element("a", { className: "trace", tabIndex: -1, ariaHidden: "true" });
  #members = element("ul", { className: "members", hidden: true });
  #settleKeys = arrowKeys(this.#members, "a, button");
  #more = element("li", {}, element("button", { type: "button" }));
  #rows = new Map();
  #limit = MEMBERS_A_CLICK;
  #alike;
  #labelsOf;
  #drawn = "";
  #model;

  constructor() {
    const title = element("p", {}, this.#name, " ", this.#labels);
    const told = element(
      "div",
      { className: "words" },
      this.#rank,
      title,
      this.#text,
      this.#when,
      this.#fold,
    );
    this.root = element("div", { className: "strip cause" }, told, this.#trace, this.#members);
    this.#fold.onclick = () => {
      this.#members.hidden = !this.#members.hidden;
      this.#showMembers();
    };
    this.#more.firstChild.onclick = () => {
      this.#limit += MEMBERS_A_CLICK;
      this.#showMembers();
    };
  }

  show(alike, labelsOf, leads) {
    [this.#alike, this.#labelsOf] = [alike, labelsOf];
    const [first] = alike;
    this.root.dataset.status = first.status;
    this.#rank.hidden = !leads;
    this.#name.href = this.#trace.href = streamLink(first.stream, first.time);
    this.#name.title = first.stream;
    setName(this.#name, first.of.metric);
    setText(this.#labels, labelsOf(first.of));
    setText(this.#text, words(first));
    setText(this.#when, when(first));
    this.#showMembers();
  }

  #showMembers() {
    const others = this.#alike.slice(1);
    const ended = others.filter(({ status }) => status !== "standing").length;
    this.#fold.hidden = !others.length;
    this.#members.hidden ||= !others.length;
    this.#fold.ariaExpanded = !this.#members.hidden;
    setText(
      this.#fold,
      `and ${grouped(others.length)} more like it${ended ? `, ${grouped(ended)} over` : ""}`,
    );
    if (this.#members.hidden) return;
    this.#rows = new Map(others.slice(0, this.#limit).map((change) => this.#member(change)));
    const rest = others.length - this.#rows.size;
    setText(this.#more.firstChild, `Show more (${grouped(rest)})`);
    arrange(this.#members, [...this.#rows.values(), ...(rest ? [this.#more] : [])]);
    this.#settleKeys();
  }

  #member(change) {
    const key = `${change.change} ${change.stream}`;
    const row = this.#rows.get(key) ?? element("li", {}, element("a", {}, element("b"), element("span")));
    const link = Object.assign(row.firstChild, {
      href: streamLink(change.stream, change.time),
      title: change.stream,
    });
    const { metric, family } = change.of;
    setText(link.firstChild, (metric === family && this.#labelsOf(change.of)) || metric);
    setText(link.lastChild, ` ${words(change)} · ${when(change)}`);
    return [key, row];
  }

  async draw(view, markers) {
    const alike = this.#alike;
    const places = Array.from(
      { length: MOST_LINES },
      (_, line) => (line * (alike.length - 1)) / (MOST_LINES - 1),
    );
    const streams = [...new Set(places.map((place) => alike[Math.round(place)].stream))];
    const wanted = JSON.stringify([view, streams, markers, alike[0].time, alike[0].status]);
    if (wanted === this.#drawn) return;
    this.#model ??= (await unlessGone(streams[0]))?.settings.model;
    // Its points may be further apart than the whole stretch.
    const { index, time, at_index, at_time } = alike[0];
    const spacing = (at_time - time) / Math.max(at_index - index, 1);
    const query = { since: Math.min(view.from, time - 2 * spacing), until: view.to, limit: MOST_POINTS };
    const [own, ...others] = await Promise.all(
      streams.map((stream, line) => pointsOf(stream, { ...query, expected: line === 0 })),
    );
    const gone = element(
      "p",
      { className: "note" },
      own ? "It has no points in this stretch." : "This stream is gone.",
    );
    const around = {
      change: alike[0],
      alike: others.filter((page) => page?.times.length),
      markers,
      timesOnly: isTimesOnly(this.#model),
    };
    this.#trace.replaceChildren(...(own?.times.length ? trace(own, view, around) : [gone]));
    this.#drawn = wanted;
  }
}
