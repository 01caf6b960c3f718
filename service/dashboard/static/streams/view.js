// The live picture of one stream, and what can be done to it.
import { askToDelete } from "../controls/delete.js";
import { control, edits } from "../controls/dialog.js";
import { askForMarker } from "../controls/marker.js";
import { askToMute } from "../controls/mute.js";
import { askForSettings } from "../controls/settings.js";
import { byId, element, setName, setText } from "../picture/dom.js";
import { Picture } from "../picture/picture.js";
import { get, ignoreProblem } from "../shell/api.js";
import { loadPlotly } from "../shell/plotly.js";
import { poll } from "../shell/poller.js";
import { search } from "../shell/search.js";
import { POINTS_AT_FIRST, StreamData } from "./data.js";
import { facts, notices } from "./facts.js";
import { literal, matcher } from "./globs.js";
import { identity } from "./names.js";

export class StreamView {
  name = null;
  #picture = new Picture(byId("stream-picture"));
  #data = null;
  #at; // a time to zoom to, once the points are here
  #mutes = [];
  #labels = "";
  #refreshNotes = poll(
    () => this.#loadNotes().catch(ignoreProblem),
    () => 10_000,
  );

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
    byId("stream-actions").append(
      control("Settings", () => askForSettings(this.name)),
      control("Add a marker", () => askForMarker(literal(this.name))),
      control("Mute", () => askToMute([identity(this.name)])),
      control("Delete", () => askToDelete(this.name)),
    );
    edits.addEventListener("made", () => [this.refresh, this.#refreshNotes].forEach((hurry) => hurry(true)));
  }

  /** A null name stops the updates. */
  open(name, at) {
    if (name === this.name && at === undefined) this.#picture.showAll();
    if (name !== this.name) {
      [this.#data, this.#mutes] = [name === null ? null : new StreamData(name), []];
      this.#picture.mark([]);
      this.#showInstead("Loading…", "");
      this.#showName(identity(name ?? ""));
    }
    [this.name, this.#at] = [name, at];
    if (name !== null) loadPlotly();
    this.refresh(true);
    this.#refreshNotes(true);
  }

  /** Its markers and mutes. */
  async #loadNotes() {
    const { name } = this;
    if (name === null || document.hidden) return;
    const [{ markers }, { mutes }] = await Promise.all([get("markers", { stream: name }), get("mutes")]);
    if (name !== this.name) return;
    this.#picture.mark(markers);
    this.#mutes = mutes.filter(({ stream }) => matcher(stream)(name));
    this.refresh();
  }

  async #update() {
    const data = this.#data;
    if (!data || document.hidden) return;
    try {
      const changed = await data.refresh();
      if (data === this.#data) this.#show(data, changed);
    } catch (problem) {
      ignoreProblem(problem);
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
    const lines = notices(details, this.#mutes);
    if (this.#at < series.times[0]) lines.push("That change is older than the points shown.");
    else if (this.#at !== undefined) {
      this.#picture.zoomTo(this.#at);
      this.#at = undefined;
    }
    this.#showName(identity(details.name, details.labels));
    this.#say(facts(details, series), lines.join("\n"));
    byId("earlier").hidden = !hasEarlier;
    byId("stream-actions").hidden = false;
  }

  #showName({ name, metric, labels }) {
    setName(byId("stream-name"), metric);
    byId("stream-name").title = name;
    if (JSON.stringify(labels) === this.#labels) return;
    this.#labels = JSON.stringify(labels);
    const chips = Object.entries(labels).map(([label, value]) => {
      const onclick = () => search.set(`${label}="${value}"`);
      return element(
        "button",
        { type: "button", title: "Search for this label", onclick },
        `${label}=${value}`,
      );
    });
    byId("stream-labels").replaceChildren(...chips);
  }

  #showInstead(facts, notice) {
    this.#picture.clear();
    this.#say(facts, notice);
    byId("earlier").hidden = true;
    byId("stream-actions").hidden = Boolean(notice);
  }

  #say(facts, notice) {
    setText(byId("stream-facts"), facts);
    setText(byId("stream-notice"), notice);
    byId("stream-notice").hidden = !notice;
  }
}
