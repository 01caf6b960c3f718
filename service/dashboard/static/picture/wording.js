// Numbers and changes in plain words.

const SPANS = [
  ["year", 31_557_600],
  ["day", 86_400],
  ["hour", 3600],
  ["minute", 60],
  ["second", 1],
];
const numberFormats = new Map();

export const grouped = (count) => count.toLocaleString("en-US");
export const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;

/** `digits` significant digits, of which trailing zeros are kept up to `least`. */
export function number(level, digits = 3, least = digits) {
  if (Array.isArray(level)) return `(${level.map((channel) => number(channel, digits, least)).join(", ")})`;
  if (level < 0) return `−${number(-level, digits, least)}`;
  if (level === 0) return "0";
  if (level >= 1e15 || level < 1e-5) return level.toExponential(digits - 1).replace(/\.?0+e/, "e");
  if (level >= 10 ** (digits - 1)) return grouped(Math.round(level));
  const key = `${least} ${digits}`;
  if (!numberFormats.has(key)) {
    const options = { minimumSignificantDigits: least, maximumSignificantDigits: digits };
    numberFormats.set(key, new Intl.NumberFormat("en-US", options));
  }
  return numberFormats.get(key).format(level);
}

/** Three digits, or as many more as it takes to show the difference. */
export function digitsBetween(first, second) {
  const ratio = Math.max(Math.abs(first), Math.abs(second)) / Math.abs(second - first);
  return Number.isFinite(ratio) ? Math.min(15, Math.max(3, 1 + Math.ceil(Math.log10(ratio)))) : 3;
}

/** Empty where a share of the old level means nothing. */
function percentage(before, after) {
  const share = before > 0 && after >= 0 ? (100 * Math.abs(after - before)) / before : Infinity;
  if (share < 0.05 || share >= 10_000) return "";
  return `${after > before ? "+" : "−"}${share < 10 ? share.toFixed(1) : grouped(Math.round(share))}%`;
}

/** The clauses "rose from 16.8 to 28.0" and, where they mean something, "+67%" and "flat then rising". */
export function movement({ before, after, trends }) {
  return [...jump(before, after), trends?.join(" then ")].filter(Boolean);
}

function jump(before, after) {
  if (Array.isArray(before)) {
    const digits = Math.min(...before.map((level, channel) => digitsBetween(level, after[channel])));
    return [`went from ${number(before, digits)} to ${number(after, digits)}`];
  }
  const [from, to] = [before, after].map((level) => number(level, digitsBetween(before, after)));
  if (from === to) return [`changed around ${to}`];
  return [`${after > before ? "rose" : "fell"} from ${from} to ${to}`, percentage(before, after)];
}

export function span(seconds) {
  const [unit, length] =
    SPANS.find(([, length]) => seconds >= 2 * length || Math.abs(seconds / length - 1) < 0.02) ?? [];
  return unit
    ? counted(Math.round(seconds / length), unit)
    : counted(Number(seconds.toPrecision(2)), "second");
}

/** How long after it happened a change was detected. Points sent in one request can share one time. */
export function delay(change, dated) {
  const seconds = change.seen.time - change.time;
  const points = change.seen.index - change.index;
  if (points <= 0) return "at once";
  return `${dated && seconds >= 1 ? span(seconds) : counted(points, "point")} later`;
}
