// The stretch of time that an incident's charts share, measured in the points of its leading stream.
import { get, streamPath } from "../shell/api.js";

const POINTS_BEFORE = 60; // enough to see what was usual
const POINTS_AFTER = 1000; // a longer incident would squeeze its start, which is what ranks the causes
const ASSUMED_STEP = 15; // seconds, where the leading stream has no earlier points to tell

export class Stretch {
  #past = null;

  async of({ time, at_time, markers, allChanges: changes, state }) {
    const { step, oldest } = (this.#past ??= await pastOf(changes[0]));
    const newest = await pointsOf(changes[0].stream, { last: 1 });
    const told = changes.reduce(
      (last, change) => Math.max(last, change.ended_time ?? change.at_time),
      at_time,
    );
    const end = Math.min(
      Math.max(newest?.times[0] ?? told, told),
      state === "resolved" ? told + (POINTS_BEFORE / 2) * step : Infinity,
    );
    const to = Math.min(end, Math.max(time + POINTS_AFTER * step, at_time)) + step;
    const start = Math.min(time, markers[0]?.time ?? time);
    const roomy = Math.min(time - POINTS_BEFORE * step, start - (to - start) / 2);
    return { from: Math.max(roomy, Math.min(oldest, start - 2 * step)), to };
  }
}

/** The time between a stream's points before its change; and its first point, if it was young then. */
async function pastOf({ stream, at_time }) {
  const times = (await pointsOf(stream, { until: at_time, last: POINTS_BEFORE }))?.times ?? [];
  return {
    step: (times.at(-1) - times[0]) / (times.length - 1) || ASSUMED_STEP,
    oldest: times.length && times.length < POINTS_BEFORE ? times[0] : -Infinity,
  };
}

/** Null for a stream that is gone. */
export async function unlessGone(stream, part = "", query = {}) {
  try {
    return await get(streamPath(stream) + part, query);
  } catch (problem) {
    if (problem.passing !== false || problem.needsToken) throw problem;
    return null;
  }
}

export const pointsOf = (stream, query) => unlessGone(stream, "/points", { ...query, columns: true });
