// Mouse, touch and keys on the chart. Plotly's own would be cut short by every live redraw.
import { element } from "./dom.js";

const LEAST_DRAG = 8; // pixels

export const GESTURES =
  "Drag to zoom, double-click to see all. Keys: + and − zoom, ← and → move, 0 shows all.";

/** `timeAt` turns a place on the chart into a time; `point` gets the pointer's place, or null. */
export function listenForGestures(chart, { zoom, timeAt, point }) {
  const brush = chart.appendChild(element("div", { className: "brush", hidden: true }));
  const placeOf = (event) =>
    Math.max(0, Math.min(event.clientX - chart.getBoundingClientRect().left, chart.clientWidth));
  let start = null;
  const endDrag = () => {
    start = null;
    brush.hidden = true;
  };
  const cancel = () => {
    endDrag();
    point(null);
  };

  chart.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || !event.isPrimary) return;
    start = placeOf(event);
    chart.setPointerCapture(event.pointerId);
    point(start);
  });
  chart.addEventListener("pointermove", (event) => {
    const place = placeOf(event);
    brush.hidden = start === null || Math.abs(place - start) < LEAST_DRAG;
    Object.assign(brush.style, {
      left: `${Math.min(place, start)}px`,
      width: `${Math.abs(place - start)}px`,
    });
    point(brush.hidden ? place : null);
  });
  chart.addEventListener("pointerup", (event) => {
    if (!brush.hidden) zoom.show(...[start, placeOf(event)].sort((a, b) => a - b).map(timeAt));
    endDrag();
  });
  chart.addEventListener("pointercancel", cancel);
  // A finger leaves as soon as it lifts, before anyone could read what was under it.
  chart.addEventListener("pointerleave", (event) => event.pointerType !== "touch" && point(null));
  chart.addEventListener("blur", () => point(null));
  chart.addEventListener("dblclick", () => zoom.reset());

  // A plain wheel scrolls the page. A pinch on a touchpad arrives as a wheel with Ctrl.
  const onWheel = (event) => {
    if (event.ctrlKey) zoom.scale(1.01 ** Math.max(-30, Math.min(event.deltaY, 30)), timeAt(placeOf(event)));
    else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) zoom.pan(event.deltaX / chart.clientWidth);
    else return;
    event.preventDefault();
  };
  chart.addEventListener("wheel", onWheel, { passive: false });

  const keys = {
    "+": () => zoom.scale(0.5),
    "=": () => zoom.scale(0.5),
    "-": () => zoom.scale(2),
    0: () => zoom.reset(),
    ArrowLeft: () => zoom.pan(-0.25),
    ArrowRight: () => zoom.pan(0.25),
    Escape: cancel,
  };
  chart.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
}
