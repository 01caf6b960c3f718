// The page's addresses: #stream=NAME, with &at=TIME to zoom to a change, and #file.

export const FILE_LINK = "#file";

export function streamLink(name, at) {
  return `#stream=${encodeURIComponent(name)}${at === undefined ? "" : `&at=${encodeURIComponent(at)}`}`;
}

export function linked() {
  const query = new URLSearchParams(location.hash.slice(1));
  const at = Number.parseFloat(query.get("at"));
  return { stream: query.get("stream"), at: Number.isFinite(at) ? at : undefined, file: query.has("file") };
}
