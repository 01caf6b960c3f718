// The one search box, which every list obeys.
import { byId } from "../picture/dom.js";

const box = byId("search");

export const search = {
  /** As typed. What separates labels separates words too, so a pasted selector works. */
  get words() {
    return box.value.split(/[\s*,{}]+/).filter(Boolean);
  },
  get active() {
    return this.words.length > 0;
  },
  /** A test of lower-case text: each word must occur in it. */
  get test() {
    const words = this.words.map((word) => word.toLowerCase());
    return (text) => words.every((word) => text.includes(word));
  },
  onChange(listener) {
    box.addEventListener("input", listener);
  },
  set(text) {
    box.value = text;
    box.dispatchEvent(new Event("input"));
  },
};

box.onkeydown = (event) => {
  const first = byId("streams").querySelector("a, button");
  if (event.key === "Enter") first?.click();
  if (event.key !== "ArrowDown") return;
  event.preventDefault();
  first?.focus();
};
addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.closest("input, select, dialog") || event.ctrlKey || event.metaKey)
    return;
  event.preventDefault();
  box.focus();
  box.select();
});
