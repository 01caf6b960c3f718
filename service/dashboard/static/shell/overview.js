// What this token may do, and the warnings that belong above every view.
import { arrange, byId, element } from "../picture/dom.js";
import { counted, grouped } from "../picture/numbers.js";
import { get, ignoreProblem } from "./api.js";
import { streamLink } from "./links.js";
import { poll } from "./poller.js";

const NEARLY_FULL = 0.9;
const MOST_NAMED = 3;

function limitWarnings({ streams, max_streams }) {
  if (streams < NEARLY_FULL * max_streams) return [];
  const fate =
    streams < max_streams ? "At the limit, new streams will be refused" : "New streams are being refused";
  const remedy = "delete some, give them expire_after, or raise --max-streams";
  return [[`${grouped(streams)} of at most ${counted(max_streams, "stream")}.`, `${fate}: ${remedy}.`]];
}

function dropWarnings({ dropping: { count, streams } }) {
  if (!count) return [];
  const link = (name) => element("a", { href: streamLink(name) }, name);
  const named = streams.toSorted().slice(0, MOST_NAMED);
  const links = named.flatMap((name, index) => (index ? [", ", link(name)] : link(name)));
  const rest = count > named.length ? ` and ${grouped(count - named.length)} more` : "";
  return [[`${counted(count, "stream")} dropped points in the last 15 minutes:`, ...links, rest]];
}

function queryWarnings({ queries }) {
  return queries.flatMap(({ name, state, error, warnings }) =>
    state === "failing"
      ? [[`The query ${name} is failing.`, error]]
      : warnings.map((warning) => [`The query ${name} has a warning.`, warning]),
  );
}

/** Returns a function that asks again. */
export function watchOverview() {
  let rows = new Map();
  async function refresh() {
    const [overview, queries] = await Promise.all([get("overview"), get("queries")]);
    document.body.dataset.mayWrite = overview.scopes.includes("write");
    const warnings = [...queryWarnings(queries), ...dropWarnings(overview), ...limitWarnings(overview)];
    const row = ([subject, ...rest]) => element("li", {}, element("b", {}, subject), " ", ...rest);
    rows = new Map(warnings.map((parts) => [String(parts), rows.get(String(parts)) ?? row(parts)]));
    arrange(byId("warnings"), [...rows.values()]);
  }
  return poll(
    () => refresh().catch(ignoreProblem),
    () => 5000,
  );
}
