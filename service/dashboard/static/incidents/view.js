// What the dashboard opens on: the incidents, or the one that the address names.
import { control, edits } from "../controls/dialog.js";
import { askForMarker } from "../controls/marker.js";
import { askToMute } from "../controls/mute.js";
import { arrange, arrowKeys, byId, setText } from "../picture/dom.js";
import { counted, grouped } from "../picture/numbers.js";
import { ignoreProblem } from "../shell/api.js";
import { showCount } from "../shell/panes.js";
import { poll } from "../shell/poller.js";
import { search } from "../shell/search.js";
import { catalog } from "../streams/catalog.js";
import { Card } from "./card.js";
import { Ledgers } from "./ledgers.js";
import { Records } from "./records.js";

export class IncidentsView {
  #records = new Records();
  #ledgers = new Ledgers();
  #cards = new Map();
  #settleKeys = arrowKeys(byId("incidents"), "h2 button", { oneStop: false });
  #shown = false;
  #linked = null;
  #sought = null; // the linked incident, once the service has been asked for it
  #onLoad;

  constructor(onLoad) {
    this.#onLoad = onLoad;
    this.refresh = poll(
      () => this.#load().catch(ignoreProblem),
      () => 3000,
      500,
    );
    byId("incidents-actions").append(
      control("Add a marker", () => askForMarker()),
      control("Mute streams", () => askToMute([])),
    );
    byId("older").onclick = () => {
      this.#records.wantOlder();
      this.refresh(true);
    };
    edits.addEventListener("made", () => this.refresh(true));
    search.onChange(() => {
      this.#render();
      this.refresh();
    });
  }

  get isEmpty() {
    return this.#records.all?.length === 0;
  }

  get openCount() {
    return this.#records.all?.filter(({ state }) => state === "open").length ?? 0;
  }

  open(shown, linked) {
    [this.#shown, this.#linked] = [shown, linked];
    this.#render();
    this.refresh(true);
  }

  async #load() {
    const linked = this.#linked;
    await this.#records.refresh(linked);
    this.#sought = linked;
    this.#render();
    this.#onLoad();
    if (!this.#shown || document.hidden) return;
    await this.#ledgers.refresh();
    for (const incident of this.#records.all) {
      if (search.active || this.#cards.get(incident)?.expanded) await incident.complete();
    }
    this.#render();
    for (const card of this.#cards.values()) await card.draw();
  }

  #render() {
    const { all, hasOlder } = this.#records;
    if (!all) return;
    const { test, active } = search;
    const linked = this.#linked;
    const matching = active ? all.filter((incident) => incident.found(test).length) : all;
    const listed = linked ? all.filter(({ id }) => String(id) === linked) : matching;
    showCount("incidents", this.openCount ? `${grouped(this.openCount)} open` : "");
    setText(byId("incidents-title"), linked ? `Incident ${linked}` : "Incidents");
    setText(byId("incidents-note"), this.#note(listed));
    byId("around-incidents").hidden = byId("incidents-actions").hidden = Boolean(linked);
    byId("older").hidden = !hasOlder;
    this.#ledgers.render();

    const cards = new Map(
      all.map((incident) => [incident, this.#cards.get(incident)]).filter(([, card]) => card),
    );
    for (const card of cards.values()) card.listed = false;
    for (const [place, incident] of listed.entries()) {
      if (!cards.has(incident)) cards.set(incident, new Card(() => this.refresh(true)));
      const leads = place === 0 && (incident.state !== "resolved" || active);
      cards.get(incident).show(incident, leads, Boolean(linked));
    }
    this.#cards = cards;
    arrange(
      byId("incidents"),
      listed.map((incident) => cards.get(incident).root),
    );
    this.#settleKeys();
  }

  #note(listed) {
    const { all, hasOlder } = this.#records;
    if (this.#linked) {
      const isMissing = !listed.length && this.#sought === this.#linked;
      return isMissing ? "There is no such incident. Only the newest are kept." : "";
    }
    if (search.active && all.length) {
      const among = `${hasOlder ? "the newest " : ""}${counted(all.length, "incident")}`;
      return listed.length === all.length ? "" : `The search finds ${grouped(listed.length)} of ${among}.`;
    }
    if (all.some(({ state }) => state !== "resolved")) return "";
    return `No open incident.${catalog.total ? ` Watching ${counted(catalog.total, "stream")}.` : ""}`;
  }
}
