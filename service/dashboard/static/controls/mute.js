// Muting streams. A mute is a glob, so the form says how far it reaches before it is set.
import { element, setText } from "../picture/dom.js";
import { counted, grouped } from "../picture/numbers.js";
import { send } from "../shell/api.js";
import { catalog } from "../streams/catalog.js";
import { literal, matcher } from "../streams/globs.js";
import { ask, choice, field } from "./dialog.js";

const LENGTHS = Object.entries({ "1 hour": "1h", "4 hours": "4h", "1 day": "1d", "1 week": "1w" });

const countIn = (streams, glob) => {
  const matches = matcher(glob);
  return streams.filter(({ name }) => matches(name)).length;
};

/** The glob that takes in most of these streams and fewest others. It is never all streams. */
function globFor(streams) {
  if (streams.length <= 1) return literal(streams[0]?.name ?? "");
  const samples = [streams[0], streams[streams.length >> 1], streams.at(-1)];
  const candidates = samples.flatMap(({ name, metric, labels }) => [
    literal(name),
    metric === name ? literal(name).replace(/\d+/g, "*") : `${literal(metric)}{*`,
    ...[...name.matchAll(/[.\-_/:]/g)]
      .slice(0, 4)
      .map(({ index }) => `${literal(name.slice(0, index + 1))}*`),
    ...Object.entries(labels).map(([label, value]) => `*${literal(`${label}="${value}"`)}*`),
  ]);
  const worth = (glob) => 2 * countIn(streams, glob) - countIn(catalog.streams, glob);
  const ranked = [...new Set(candidates)].map((glob) => ({ glob, worth: worth(glob) }));
  return ranked.sort((a, b) => b.worth - a.worth)[0].glob;
}

function reach(streams, glob) {
  if (!glob) return "";
  const all = `${catalog.complete ? "" : "at least "}${counted(countIn(catalog.streams, glob), "stream")}`;
  const covered = countIn(streams, glob);
  const these = covered === streams.length ? "including all" : `but only ${grouped(covered)}`;
  return `This matches ${all}${streams.length > 1 ? `, ${these} of the incident's ${grouped(streams.length)}` : ""}.`;
}

export function askToMute(given) {
  const streams = [...new Map(given.map((stream) => [stream.name, stream])).values()];
  const glob = element("input", {
    name: "stream",
    required: true,
    value: globFor(streams),
    spellcheck: false,
  });
  const hint = element("p", { className: "hint", role: "status" });
  (glob.oninput = () => setText(hint, reach(streams, glob.value)))();
  ask({
    title: "Mute streams",
    content: [
      element("p", {}, "Their changes are still stored and shown, but open no incident and notify no one."),
      field("Streams (* is any text)", glob),
      hint,
      field("For", choice("until", LENGTHS)),
      field("Reason", element("input", { name: "reason", placeholder: "optional" })),
    ],
    verb: "Mute",
    submit: ({ stream, until, reason }) =>
      send("POST", "mutes", { stream: stream.value, until: until.value, reason: reason.value }),
  });
}
