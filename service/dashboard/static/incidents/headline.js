// An incident in one line: the service's `summary`, by the viewer's clock.
import { clockAt } from "../picture/clock.js";
import { catalog } from "../streams/catalog.js";

const CAUSE = "; likeliest cause: ";
const MOMENT = /\d{4}-\d\d-\d\d \d\d:\d\d:\d\d UTC/;

/** `line` is the happening, and `lead` its likeliest cause, which is empty where there is only one stream. */
export function headline({ summary, time, changes: [first] }) {
  const cut = summary.includes(CAUSE + first.stream) ? summary.indexOf(CAUSE + first.stream) : summary.length;
  const short = `${first.of.metric} ${catalog.labelsOf(first.of)}`.trim();
  const shortened = (text) =>
    text.startsWith(first.stream) ? short + text.slice(first.stream.length) : text;
  const cause = shortened(summary.slice(cut + CAUSE.length));
  return {
    line: shortened(summary.slice(0, cut)).replace(MOMENT, clockAt(time).moment(time)),
    lead: cause && `Likeliest cause: ${cause}`,
  };
}
