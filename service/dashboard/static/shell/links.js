// The page's addresses: #incident=ID; #stream=NAME, with &at=TIME to zoom to a change; and #file.

export const FILE_LINK = "#file";

export const incidentLink = (id) => `#incident=${encodeURIComponent(id)}`;

export function streamLink(name, at) {
  return `#stream=${encodeURIComponent(name)}${at === undefined ? "" : `&at=${encodeURIComponent(at)}`}`;
}

export function linked() {
  const query = new URLSearchParams(location.hash.slice(1));
  const at = Number.parseFloat(query.get("at"));
  return {
    incident: query.get("incident"),
    stream: query.get("stream"),
    at: Number.isFinite(at) ? at : undefined,
    file: query.has("file"),
  };
}
