// Starting plotly blocks the page for a moment, so it waits until there is something to draw.
import { element } from "../picture/dom.js";

let script = null;

export function loadPlotly() {
  if (script) return;
  const onerror = () => {
    script.remove();
    script = null;
    setTimeout(loadPlotly, 2000);
  };
  script = document.head.appendChild(element("script", { src: "dashboard/plotly.min.js", onerror }));
}
