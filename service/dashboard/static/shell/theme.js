// Light or dark: the system's choice, until the button overrides it.
import { byId } from "../picture/dom.js";
import { recall, store } from "./stored.js";

export function offerThemes() {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const button = byId("theme");
  const usual = () => (system.matches ? "dark" : "light");
  let chosen = recall("theme");
  const other = () => ((chosen ?? usual()) === "dark" ? "light" : "dark");
  const apply = () => {
    document.documentElement.dataset.theme = chosen ?? usual();
    button.ariaLabel = button.title = `Switch to the ${other()} theme`;
  };
  button.onclick = () => {
    chosen = other() === usual() ? null : other();
    store("theme", chosen, true);
    apply();
  };
  system.addEventListener("change", apply);
  apply();
}
