// The live picture of one stream.
import { Problem } from "./api.js";
import { byId, setText } from "./picture/dom.js";
import { Picture } from "./picture/picture.js";
import { counted, grouped, span } from "./picture/wording.js";
import { poll } from "./poller.js";
import { POINTS_AT_FIRST, StreamData } from "./stream-data.js";

const NOTABLE_SETTINGS = ["model", "sigma", "season", "penalty", "false_alarm_every", "min_change"];

function facts({ count, held, last_time, settings }, { times, clock }) {
  const age = Date.now() / 1000 - last_time;
  const notable = NOTABLE_SETTINGS.filter((name) => settings[name] !== null);
  return [
    times.length < count
      ? `newest ${grouped(times.length)} of ${counted(count, "point")}`
      : counted(count, "point"),
    held && `${grouped(held)} held for lateness`,
    clock.dated && age >= 10 && `last one ${span(age)} ago`,
    ...notable.map((name) => `${name} ${settings[name]}`),
    settings.counter && "a counter's rate",
    settings.direction !== "both" && `alerts on ${settings.direction === "up" ? "rises" : "falls"} only`,
  ]
    .filter(Boolean)
    .join(" · ");
}

function notice({ count, silent, exact, settings }) {
  if (silent) return `This stream is silent: no point has come for over ${span(settings.silence_after)}.`;
  if (!count) return "This stream has no points yet.";
  return exact ? "" : "These blocks are not proven optimal, since max_candidates was reached.";
}

export class StreamView {
  name = null;
  #picture = new Picture(byId("stream-picture"));
  #data = null;
  #at; // a time to zoom to, once the points are here

  constructor() {
    this.refresh = poll(
      () => this.#update(),
      () => 1000,
    );
    byId("earlier").onclick = () => {
      this.#data = new StreamData(this.name, this.#data.series.times.length + POINTS_AT_FIRST);
      byId("earlier").hidden = true;
      this.refresh(true);
    };
  }

  /** A null name stops the updates. */
  open(name, at) {
    if (name === this.name && at === undefined) this.#picture.showAll();
    if (name !== this.name) {
      this.#data = name === null ? null : new StreamData(name);
      this.#showInstead("Loading…", "");
      setText(byId("stream-name"), name ?? "");
    }
    [this.name, this.#at] = [name, at];
    this.refresh(true);
  }

  async #update() {
    const data = this.#data;
    if (!data || document.hidden) return;
    try {
      const changed = await data.refresh();
      if (data === this.#data) this.#show(data, changed);
    } catch (problem) {
      if (!(problem instanceof Problem)) throw problem;
      if (data !== this.#data || problem.passing || problem.needsToken) return; // the connection shows those
      this.#data = new StreamData(this.name);
      const missing = "There is no stream of this name. It will appear here once it is sent a point.";
      this.#showInstead(
        "",
        problem.status === 404 ? missing : `This stream cannot be shown: ${problem.message}.`,
      );
    }
  }

  #show({ details, series, hasEarlier }, changed) {
    if (changed) this.#picture.show(series);
    let text = notice(details);
    if (this.#at < series.times[0]) text ||= "That change is older than the points shown.";
    else if (this.#at !== undefined) {
      this.#picture.zoomTo(this.#at);
      this.#at = undefined;
    }
    this.#say(facts(details, series), text);
    byId("earlier").hidden = !hasEarlier;
  }

  #showInstead(facts, notice) {
    this.#picture.clear();
    this.#say(facts, notice);
    byId("earlier").hidden = true;
  }

  #say(facts, notice) {
    setText(byId("stream-facts"), facts);
    setText(byId("stream-notice"), notice);
    byId("stream-notice").hidden = !notice;
  }
}
