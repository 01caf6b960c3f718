// The page's three panes. A phone has room for one, and tabs choose it.
import { byId, setText } from "../picture/dom.js";

const tabs = [...byId("tabs").children];

export function showPane(name) {
  document.body.dataset.pane = name;
  for (const tab of tabs) tab.ariaCurrent = tab.dataset.pane === name ? "true" : null;
}

/** In the pane's heading and on its tab. */
export function showCount(name, text) {
  for (const count of document.querySelectorAll(`[data-count="${name}"]`)) setText(count, text);
}

for (const tab of tabs) tab.addEventListener("click", () => showPane(tab.dataset.pane));
