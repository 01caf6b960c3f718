// The changes of a file, under a model and a sensitivity that the user can change. Nothing is stored.
import { Problem, post } from "../shell/api.js";
import { loadPlotly } from "../shell/plotly.js";
import { byId, element, setText } from "../picture/dom.js";
import { Sheet } from "../picture/sheet.js";
import { latestOnly } from "../shell/poller.js";

/** Splits the reader's "...; add ?date_order=dmy or ?date_order=mdy" into its reason and its choices. */
function choicesIn(message) {
  const [, reason = message, offers] = message.match(/^(.*); add \?(.*)$/s) ?? [];
  const choices = (offers?.split(" or ?") ?? []).map((offer) => offer.match(/^(\w+)=(.+)$/s)?.slice(1));
  return { reason, choices: choices.filter(Boolean).map((choice) => choice.map(decodeURIComponent)) };
}

export class FileView {
  file = null;
  #sheet = new Sheet(byId("file-picture"));
  #form = byId("file-settings");
  #reading = {}; // the reader's options, as the user settled them
  #request = latestOnly(() => this.#load());

  constructor() {
    this.#form.onchange = () => this.#partition();
    this.#form.oninput = () => this.#showSettings();
    this.#form.onsubmit = (event) => event.preventDefault();
  }

  open(file) {
    [this.file, this.#reading] = [file, {}];
    setText(byId("file-name"), file.name);
    this.#sheet.clear();
    loadPlotly();
    this.#partition();
  }

  get #query() {
    const { model, sigma, season, sensitivity } = this.#form.elements;
    const given = [sigma, season].filter((input) => input.value && !input.parentElement.hidden);
    return {
      model: model.value,
      ...Object.fromEntries(given.map((input) => [input.name, input.value])),
      ...(sensitivity.value !== sensitivity.defaultValue && { false_alarm_every: `1e${-sensitivity.value}` }),
      ...this.#reading,
    };
  }

  #showSettings() {
    const { model, sensitivity } = this.#form.elements;
    for (const label of this.#form.querySelectorAll("[data-models]")) {
      label.hidden = !label.dataset.models.split(" ").includes(model.value);
    }
    sensitivity.ariaValueText = `one false alarm in 10 to the power ${-sensitivity.value} points`;
    const flags = Object.entries(this.#query).map(
      ([name, value]) => `--${name.replaceAll("_", "-")} ${value}`,
    );
    setText(byId("file-flags"), flags.join(" "));
  }

  #partition() {
    this.#showSettings();
    this.#request();
  }

  async #load() {
    const [file, query] = [this.file, this.#query];
    byId("file-picture").ariaBusy = true;
    setText(byId("file-facts"), "Working…");
    const outcome = await post("partition", { ...query, series: "all", points: true }, file).catch(
      (problem) => problem,
    );
    byId("file-picture").ariaBusy = false;
    if (file !== this.file) return;
    if (outcome instanceof Problem) return this.#refuse(outcome.message);
    byId("file-problem").hidden = true;
    setText(byId("file-facts"), "This file is not stored.");
    this.#sheet.show({ ...outcome, model: query.model });
  }

  #refuse(message) {
    const { reason, choices } = choicesIn(message);
    const buttons = choices.map(([option, value]) => {
      const name = option.replaceAll("_", " ");
      const onchange = ({ target }) => this.#settle(option, target.value);
      if (value === "NAME") return element("input", { placeholder: name, ariaLabel: name, onchange });
      return element("button", { type: "button", value, onclick: onchange }, `${name}: ${value}`);
    });
    byId("file-problem").replaceChildren(element("p", {}, `No blocks yet: ${reason}.`), ...buttons);
    byId("file-problem").hidden = false;
    setText(byId("file-facts"), "");
    this.#sheet.clear();
  }

  #settle(option, value) {
    // Each `where` narrows the rows that the ones before it left.
    this.#reading[option] = option === "where" ? [...(this.#reading.where ?? []), value] : value;
    this.#partition();
  }
}
