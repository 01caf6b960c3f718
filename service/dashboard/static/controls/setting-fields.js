// A form's fields for a stream's settings, made from the service's own description of them.
import { element } from "../picture/dom.js";
import { choice, field } from "./dialog.js";

const FIRST = ["direction", "min_change", "false_alarm_every", "season", "timezone", "aspects"];
const EXAMPLES = {
  min_change: "such as 10%",
  false_alarm_every: "lower is keener",
  season: "found by itself",
  timezone: "UTC",
  aspects: "all",
  silence_after: "such as 10m",
  expire_after: "such as 1d",
};

const formsOf = (schema) => schema.anyOf ?? [schema];
const textOf = (setting) => [setting ?? []].flat().join(", ");

function controlFor(name, schema, setting) {
  const forms = formsOf(schema);
  const options = forms.flatMap((form) => form.enum ?? (form.type === "boolean" ? ["false", "true"] : []));
  const unset = forms.some((form) => form.type === "null") ? [["default", ""]] : [];
  const made = options.length
    ? choice(name, [...unset, ...options.map((option) => [option, option])])
    : element("input", {
        name,
        placeholder: EXAMPLES[name] ?? "default",
        spellcheck: false,
        autocapitalize: "off",
      });
  return Object.assign(made, { value: textOf(setting), title: schema.description ?? "" });
}

function settingOf(text, schema) {
  const plain = (word) =>
    /^(true|false)$/.test(word) ? word === "true" : Number.isFinite(+word) ? +word : word;
  if (!text) return schema.default ?? null;
  return formsOf(schema).some((form) => form.type === "array")
    ? text.split(/[\s,]+/).map(plain)
    : plain(text);
}

export class SettingFields {
  #controls;
  #schemas;
  #settings;

  constructor(schemas, settings) {
    const names = Object.keys(settings);
    [this.#schemas, this.#settings] = [schemas, settings];
    this.#controls = new Map(names.map((name) => [name, controlFor(name, schemas[name], settings[name])]));
    const grid = (some) =>
      element("div", { className: "fields" }, ...some.map((name) => field(name, this.#controls.get(name))));
    const others = grid(names.filter((name) => !FIRST.includes(name)));
    const folded = element("details", {}, element("summary", {}, "Other settings"), others);
    this.nodes = [grid(FIRST.filter((name) => names.includes(name))), folded];
  }

  /** Only the settings that differ from the stream's, whose fields it also marks. */
  edited() {
    const edited = {};
    for (const [name, control] of this.#controls) {
      const text = control.value.trim();
      const differs = control.parentElement.classList.toggle("edited", text !== textOf(this.#settings[name]));
      if (differs) edited[name] = settingOf(text, this.#schemas[name]);
    }
    return edited;
  }
}
