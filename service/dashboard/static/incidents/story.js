// The inside of an incident: its changes, likeliest cause first, with look-alikes folded, on one time axis.
import { clockAt } from "../picture/clock.js";
import { arrange, element, setText } from "../picture/dom.js";
import { flags, placed, shareOf } from "../picture/flags.js";
import { counted, grouped } from "../picture/numbers.js";
import { kindOf } from "../picture/wording.js";
import { labeller } from "../streams/names.js";
import { Cause } from "./cause.js";
import { Stretch } from "./stretch.js";

const CAUSES_AT_FIRST = 6;
const CAUSES_A_CLICK = 20;

export class Story {
  #top = element("div", { className: "scale" });
  #list = element("div");
  #axis = element("div", { className: "scale", ariaHidden: "true" });
  #more = element("button", { type: "button" });
  #note = element("p", { className: "note" });
  #causes = new Map();
  #limit = CAUSES_AT_FIRST;
  #stretch = new Stretch();
  #incident;
  #changes;

  constructor() {
    const strip = (scale) => element("div", { className: "strip" }, scale);
    const parts = [strip(this.#top), this.#list, strip(this.#axis), this.#more, this.#note];
    this.root = element("div", { className: "story" }, ...parts);
    this.#more.onclick = () => {
      this.#limit += CAUSES_A_CLICK;
      this.show(this.#incident, this.#changes);
    };
  }

  /** `changes` are those of the incident that the search leaves. */
  show(incident, changes) {
    [this.#incident, this.#changes] = [incident, changes];
    const streams = new Map(incident.allChanges.map(({ of }) => [of.name, of]));
    const labelsOf = labeller([...streams.values()], incident.labels);
    const groups = [...Map.groupBy(changes, (change) => `${kindOf(change)} ${change.of.family}`)];
    const shown = groups.slice(0, this.#limit);
    this.#causes = new Map(shown.map(([key]) => [key, this.#causes.get(key) ?? new Cause()]));
    for (const [key, alike] of shown) {
      const leads = alike[0] === incident.allChanges[0] && incident.streams > 1;
      this.#causes.get(key).show(alike, labelsOf, leads);
    }
    arrange(
      this.#list,
      [...this.#causes.values()].map((cause) => cause.root),
    );

    const rest = groups.slice(this.#limit).reduce((count, [, alike]) => count + alike.length, 0);
    this.#more.hidden = !rest;
    setText(this.#more, `Show more (${counted(rest, "change")})`);
    this.#top.hidden = !incident.markers.length;
    const all = incident.change_count;
    setText(
      this.#note,
      changes.length < all ? `Showing ${grouped(changes.length)} of its ${counted(all, "change")}.` : "",
    );
  }

  /** A few requests for each chart, one chart after another. */
  async draw() {
    const { markers, time } = this.#incident;
    const view = await this.#stretch.of(this.#incident);
    const clock = clockAt(time);
    const most = Math.max(2, Math.floor(this.#axis.clientWidth / 90));
    // A label at either end would stick out.
    const ticks = clock
      .ticks(view.from, view.to, most)
      .filter((tick) => Math.abs(shareOf(view, tick.time) - 0.5) < 0.46);
    this.#axis.replaceChildren(...ticks.map((tick) => placed("tick", view, tick.time, tick.label)));
    this.#top.replaceChildren(...flags(markers, view, clock));
    for (const cause of this.#causes.values()) await cause.draw(view, markers);
  }
}
