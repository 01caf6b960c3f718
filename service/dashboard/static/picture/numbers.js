// Numbers and lengths of time, written as service/wording/changes.py writes them.

const SPANS = Object.entries({ day: 86_400, hour: 3600, minute: 60, second: 1 });
const formats = new Map();

/** Ties go to the even digit, as in Python. */
function formatted(value, options) {
  const key = JSON.stringify(options);
  if (!formats.has(key))
    formats.set(key, new Intl.NumberFormat("en-US", { roundingMode: "halfEven", ...options }));
  // As a decimal string, a double keeps all its digits: 0.15 is really a little less.
  return formats.get(key).format(value.toPrecision(60));
}

export const fixed = (value, places = 0) =>
  formatted(value, { minimumFractionDigits: places, maximumFractionDigits: places });
export const grouped = (count) => fixed(count);
export const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;

export function number(level, digits = 4) {
  if (Array.isArray(level)) return `(${level.map((channel) => number(channel, digits)).join(", ")})`;
  const size = Math.abs(level);
  if (size >= 10 ** (digits - 1) && size < 1e15) return fixed(level);
  const [mantissa, power] = level.toExponential(digits - 1).split("e");
  if (power >= -4 && power < digits) return formatted(level, { maximumSignificantDigits: digits });
  return `${Number(mantissa)}e${power[0]}${power.slice(1).padStart(2, "0")}`;
}

/** `least` digits, or as many more as it takes to show the difference. */
export function digitsBetween(first, second, least = 4) {
  const ratio = Math.max(Math.abs(first), Math.abs(second)) / Math.abs(second - first);
  return Number.isFinite(ratio)
    ? Math.min(15, Math.max(least, least - 2 + Math.ceil(Math.log10(ratio))))
    : least;
}

/** For the ends of a small chart's axis, where "1.2M" fits and "1,234,567" does not. */
export function brief(high, low) {
  const digits = Math.min(digitsBetween(high, low, 3), 5);
  const options = { notation: "compact", maximumSignificantDigits: digits };
  const isOrdinary = (level) => level === 0 || (Math.abs(level) >= 1e-3 && Math.abs(level) < 1e15);
  return [high, low].map((level) => (isOrdinary(level) ? formatted(level, options) : number(level, 1)));
}

export function span(seconds) {
  const [unit, length] = SPANS.find(([, length]) => seconds >= 2 * length) ?? [];
  if (unit) return `${fixed(seconds / length)} ${unit}s`;
  return number(seconds, 2) === "1" ? "1 second" : `${number(seconds, 2)} seconds`;
}
