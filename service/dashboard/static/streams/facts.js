// What is said above a stream's chart.
import { LOCAL } from "../picture/clock.js";
import { counted, grouped, span } from "../picture/numbers.js";
import { cycleWords } from "../picture/series.js";

const NOTABLE_SETTINGS = [
  "model",
  "sigma",
  "season",
  "timezone",
  "penalty",
  "false_alarm_every",
  "min_change",
];

const WHY_DROPPED = {
  late: "they are older than its newest. Check the senders' clocks, set lateness, or send history with rebuild",
  future: "they leap ahead of the points around them. Check the senders' clocks",
  refused: "they do not suit its settings. The service's log says why",
};

export function facts({ count, held, last_time, cycle, settings }, { times, clock }) {
  const age = Date.now() / 1000 - last_time;
  const notable = NOTABLE_SETTINGS.filter((name) => settings[name] != null);
  return [
    times.length < count
      ? `newest ${grouped(times.length)} of ${counted(count, "point")}`
      : counted(count, "point"),
    held && `${grouped(held)} held back`,
    clock.dated &&
      `last one ${age >= 10 ? `${span(age)} ago` : age > -60 ? "just now" : `${span(-age)} ahead`}`,
    cycleWords(cycle),
    ...notable.map((name) => `${name} ${settings[name]}`),
    settings.counter && "a counter's rate",
    settings.direction !== "both" && `alerts on ${settings.direction === "up" ? "rises" : "falls"} only`,
    settings.expire_after && `expires after ${span(settings.expire_after)} with no point`,
  ]
    .filter(Boolean)
    .join(" · ");
}

export function notices({ count, silent, ended, dropping, exact, settings }, mutes) {
  const inForce = mutes.filter(({ from }) => from <= Date.now() / 1000);
  return [
    dropping &&
      `Points are being dropped, last at ${LOCAL.moment(dropping.at)}: ${WHY_DROPPED[dropping.reason]}.`,
    ended && "Its sender has said that this series is over.",
    silent && `This stream is silent: no point has come for over ${span(settings.silence_after)}.`,
    !count && "This stream has no points yet.",
    !exact && "These blocks are not proven optimal, since max_candidates was reached.",
    ...inForce.map(
      ({ until, reason }) => `Muted until ${LOCAL.moment(until)}${reason ? `: ${reason}` : "."}`,
    ),
  ].filter(Boolean);
}
