// One incident: its line, what can be done about it, and its story once it is opened.
import { act, control } from "../controls/dialog.js";
import { askToMute } from "../controls/mute.js";
import { element, setText } from "../picture/dom.js";
import { counted, span } from "../picture/numbers.js";
import { send } from "../shell/api.js";
import { incidentLink } from "../shell/links.js";
import { search } from "../shell/search.js";
import { headline } from "./headline.js";
import { Story } from "./story.js";

const STATES = { open: "Open", acknowledged: "Acknowledged", resolved: "Resolved" };
const RESOLUTIONS = { ended: "back to normal", retracted: "it did not last", normal: "the new normal" };

const ago = (time) => (Date.now() / 1000 - time < 2 ? "just now" : `${span(Date.now() / 1000 - time)} ago`);

function history({ state, resolution, resolved_at, opened_at, muted, change_count, streams }) {
  const since = state === "resolved" ? `${RESOLUTIONS[resolution]}, ${ago(resolved_at)}` : ago(opened_at);
  return [since, change_count > streams && counted(change_count, "change"), muted && "muted"].filter(Boolean);
}

export class Card {
  listed = false;
  expanded = false;
  #incident;
  #chosen = null; // whether its reader opened it or closed it
  #story = new Story();
  #state = element("span", { className: "state" });
  #history = element("span");
  #link = element("a", { title: "This incident's own address" });
  #toggle = element("button", { type: "button" });
  #lead = element("p", { className: "lead" });
  #acknowledge = control("Acknowledge", () => this.#acknowledged(), "primary");
  #mute = control("Mute", () => act(() => this.#offerMute()));

  constructor(onExpand) {
    const about = element("p", { className: "about" }, this.#state, this.#history, this.#link);
    const actions = element("div", { className: "actions" }, this.#acknowledge, this.#mute);
    const header = element("header", {}, about, element("h2", {}, this.#toggle), this.#lead, actions);
    this.root = element("article", { className: "incident" }, header, this.#story.root);
    this.#acknowledge.title = "Stop its notices, but for the last";
    this.#toggle.onclick = () => {
      this.#chosen = !this.expanded;
      this.show(this.#incident);
      onExpand();
    };
  }

  /** One that `leads` the list opens by itself, and then stays open: it may be being read. */
  show(incident, leads = false, alone = false) {
    [this.#incident, this.listed] = [incident, true];
    this.expanded = alone || (this.#chosen ?? (this.expanded || leads));
    const { id, state, muted } = incident;
    this.root.dataset.state = state;
    this.#link.href = incidentLink(id);
    setText(this.#link, `#${id}`);
    setText(this.#state, STATES[state]);
    setText(this.#history, ` · ${history(incident).join(" · ")} · `);
    const { line, lead } = headline(incident);
    setText(this.#toggle, line);
    setText(this.#lead, lead);
    this.#toggle.ariaExpanded = this.#lead.hidden = this.expanded;
    this.#acknowledge.hidden = state !== "open";
    this.#mute.hidden = state === "resolved" || muted;
    this.#story.root.hidden = !this.expanded;
    if (!this.expanded) return;
    const found = search.active ? incident.found(search.test) : [];
    this.#story.show(incident, found.length ? found : incident.allChanges); // a link outranks an old search
  }

  async draw() {
    if (this.listed && this.expanded) await this.#story.draw();
  }

  async #offerMute() {
    await this.#incident.complete();
    askToMute(this.#incident.allChanges.map((change) => change.of));
  }

  #acknowledged() {
    this.#toggle.focus(); // the button is about to go
    act(() => send("POST", `incidents/${this.#incident.id}/acknowledge`));
  }
}
