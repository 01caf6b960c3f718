// Short names for streams: the metric, and only those labels that tell a stream from the others.

const LABEL = /("(?:[^"\\]|\\.)*"|[^\s,{}="]+)="((?:[^"\\]|\\.)*)"/g;
const unescaped = (text) => text.replace(/\\(["\\])/g, "$1");

export const metricOf = (name) => name.match(/^([^{]+)\{.*=".*\}$/s)?.[1] ?? name;

/** What look-alikes have in common: a metric, or a plain name but for its numbers, as in `web-*.cpu`. */
const familyOf = (name) => (metricOf(name) === name ? name.replace(/\d+/g, "*") : metricOf(name));

export const pairs = (labels) => Object.entries(labels).map(([label, value]) => `${label}=${value}`);

function labelsIn(name) {
  const found = [...name.slice(metricOf(name).length).matchAll(LABEL)];
  return Object.fromEntries(found.map(([, label, value]) => [label.replaceAll('"', ""), unescaped(value)]));
}

/** A stream as lists, searches and folds need it. A search finds a label as `a=b` and as `a="b"`. */
export function identity(name, given) {
  const labels = { ...labelsIn(name), ...given };
  const spelt = Object.entries(labels).map(([label, value]) => `${label}=${value} ${label}="${value}"`);
  const searched = [name, ...spelt].join(" ").toLowerCase();
  return { name, labels, searched, metric: metricOf(name), family: familyOf(name) };
}

export function sharedLabels([first, ...rest]) {
  const isShared = ([label, value]) => rest.every((stream) => stream.labels[label] === value);
  return Object.fromEntries(Object.entries(first.labels).filter(isShared));
}

/** Few labels that tell the streams apart: of `pod` and a long `id` that vary together, only `pod`. */
function tellingLabels(streams) {
  const candidates = [...new Set(streams.flatMap((stream) => Object.keys(stream.labels)))].map((label) => {
    const values = streams.map((stream) => stream.labels[label] ?? "");
    const isWorded = values.some((value) => /\p{L}/u.test(value)); // a pod's name says more than its address
    return { label, values, isWorded, length: values.join("").length };
  });
  candidates.sort((a, b) => b.isWorded - a.isWorded || a.length - b.length);
  const telling = [];
  let [keys, distinct] = [streams.map(() => ""), 1];
  for (const { label, values } of candidates) {
    if (distinct === streams.length) break;
    const longer = keys.map((key, index) => `${key}\n${values[index]}`);
    const count = new Set(longer).size;
    if (count === distinct) continue;
    [keys, distinct] = [longer, count];
    telling.push(label);
  }
  return telling;
}

/**
 * A function that gives a stream's labels, as text, among these streams. Those in `said` stand nearby
 * already. A metric's only stream shows all the others.
 */
export function labeller(streams, said = {}) {
  const [byMetric, telling] = [Map.groupBy(streams, (stream) => stream.metric), new Map()];
  return ({ metric, labels }) => {
    const siblings = byMetric.get(metric) ?? [];
    if (siblings.length > 1 && !telling.has(metric)) telling.set(metric, tellingLabels(siblings));
    const shown = telling.get(metric) ?? Object.keys(labels).filter((label) => said[label] !== labels[label]);
    return shown
      .flatMap((label) => (labels[label] === undefined ? [] : `${label}=${labels[label]}`))
      .join(" ");
  };
}
