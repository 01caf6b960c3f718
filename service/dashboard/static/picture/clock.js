// How times read: as dates in some zone, or as plain numbers.
import { grouped, number } from "./numbers.js";

const MINUTE = 60;
const HOUR = 3600;
const DAY = 86_400;
const MONTH = 30.44 * DAY;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const TICK_STEPS = [
  ...[0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5],
  ...[1, MINUTE].flatMap((unit) => [1, 2, 5, 10, 15, 30].map((count) => count * unit)),
  ...[1, 2, 3, 6, 12, 24, 48, 168, 336].map((count) => count * HOUR),
  ...[1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 2400, 6000, 24_000, 240_000].map((count) => count * MONTH),
];

/** Smaller times are positions, or seconds from some start. Larger ones are past any calendar. */
export const looksDated = (time) => Math.abs(time) > 1e8 && Math.abs(time) < 1e12;

const dayOf = (wall) => `${wall.getUTCDate()} ${MONTHS[wall.getUTCMonth()]}`;
const hourOf = (wall, step) =>
  wall
    .toISOString()
    .split("T")[1]
    .slice(0, step < 1 ? 12 : step < MINUTE ? 8 : 5);

class Calendar {
  dated = true;

  /** `offset` gives the zone's seconds ahead of UTC at a time. */
  constructor(zone, offset) {
    Object.assign(this, { zone, offset });
  }

  /** A date whose UTC fields read as this zone's wall clock. */
  #wall(time) {
    return new Date(Math.round((time + this.offset(time)) * 1000));
  }

  /** "14:05" today, "22 Apr 14:05" this year; as fine as `step` seconds call for. */
  moment(time, step = MINUTE) {
    const [wall, now] = [this.#wall(time), this.#wall(Date.now() / 1000)];
    const date = `${dayOf(wall)} ${wall.getUTCFullYear()}`;
    if (step >= DAY && wall % (DAY * 1000) === 0) return date;
    if (wall.getUTCFullYear() !== now.getUTCFullYear()) return `${date} ${hourOf(wall, step)}`;
    return dayOf(wall) === dayOf(now) ? hourOf(wall, step) : `${dayOf(wall)} ${hourOf(wall, step)}`;
  }

  /** At most about `most` round times, with labels. Plotly's own date axis knows no time zone. */
  ticks(from, to, most) {
    const step = TICK_STEPS.find((size) => (to - from) / size <= most) ?? TICK_STEPS.at(-1);
    const [start, months] = [this.#wall(from), Math.round(step / MONTH)];
    const first = Math.floor(
      months ? (12 * start.getUTCFullYear() + start.getUTCMonth()) / months : start / 1000 / step,
    );
    const ticks = [];
    for (let count = first; count <= first + most + 1; count++) {
      const wall = new Date(
        months ? new Date(0).setUTCFullYear(0, count * months) : Math.round(count * step * 1000),
      );
      const time = wall / 1000 - this.offset(wall / 1000 - this.offset(from));
      let label = wall % (DAY * 1000) ? hourOf(wall, step) : dayOf(wall);
      if (months) label = `${months < 12 ? MONTHS[wall.getUTCMonth()] : ""} ${wall.getUTCFullYear()}`.trim();
      ticks.push({ time, label });
    }
    return ticks;
  }
}

export const LOCAL = new Calendar("local time", (time) => -60 * new Date(time * 1000).getTimezoneOffset());
export const UTC = new Calendar("UTC", () => 0);
export const NUMBERED = { dated: false, zone: "", moment: (index) => `point ${grouped(Math.round(index))}` };
export const UNDATED = { dated: false, zone: "", moment: (time) => `time ${number(time, 10)}` };

/** The clock of a stream that has a point at this time. */
export const clockAt = (time) => (looksDated(time) ? LOCAL : UNDATED);
