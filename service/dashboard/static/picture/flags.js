// Markers on a time axis. They are the user's text, which plotly would read as markup, so they lie over it.
import { element } from "./dom.js";

export const shareOf = (view, time) => Math.max(0, Math.min((time - view.from) / (view.to - view.from), 1));

/** An element at a time, inside one that is as wide as the view. */
export function placed(className, view, time, ...children) {
  const made = element("span", { className }, ...children);
  made.style.left = `${100 * shareOf(view, time)}%`;
  return made;
}

const within = (markers, { from, to }) => markers.filter(({ time }) => time >= from && time <= to);

export const rules = (markers, view) =>
  within(markers, view).map(({ time }) => placed("marker-rule", view, time));

/** Each text has the room up to the next marker. The last may turn to the left, where it has more. */
export function flags(markers, view, clock) {
  const shown = within(markers, view).sort((a, b) => a.time - b.time);
  const shares = shown.map(({ time }) => shareOf(view, time));
  return shown.map(({ time, text }, index) => {
    const [share, isLast] = [shares[index], index === shown.length - 1];
    const gap = share - (shares[index - 1] ?? 0);
    const turns = isLast && gap / 2 > 1 - share && share > 0.7;
    const flag = placed(turns ? "flag turned" : "flag", view, time, text);
    flag.style.maxWidth = `${100 * (turns ? gap / 2 : (shares[index + 1] ?? 1) - share)}%`;
    flag.title = `${text}, at ${clock.moment(time, 1)}`;
    return flag;
  });
}
