// The public HTTP API. Addresses are relative, so the page also works under a proxy's prefix.
import { token } from "./token.js";

const READ_TIMEOUT = 15_000;

/** Status 0 means that no reply came. */
export class Problem extends Error {
  constructor(status, { detail, field } = {}) {
    super(detail ?? (status ? `the service answered ${status}` : "the service cannot be reached"));
    this.status = status;
    this.needsToken = field === "Authorization";
    this.passing = status === 0 || status > 500;
  }
}

/** For a failed poll: the connection's banner tells of it, and the next poll tries again. */
export function ignoreProblem(problem) {
  if (!(problem instanceof Problem)) throw problem;
}

export function streamPath(name) {
  // A browser resolves these two in an address, however they are encoded.
  if (name === "." || name === "..")
    throw new Problem(422, { detail: "a browser cannot ask for a stream of this name" });
  return `streams/${encodeURIComponent(name)}`;
}

export function address(path, query = {}) {
  const url = new URL(`v1/${path}`, document.baseURI);
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== null);
  url.search = new URLSearchParams(
    given.flatMap(([name, value]) => [value].flat().map((one) => [name, one])),
  );
  url.username = url.password = "";
  return url;
}

/** Told of each failure that may pass: a lost connection, or a service that is unavailable. */
export const outages = new EventTarget();

function failure(status, body) {
  const problem = new Problem(status, body);
  if (problem.passing) outages.dispatchEvent(new Event("seen"));
  return problem;
}

async function request(url, options) {
  if (token.awaited) throw new Problem(401, { field: "Authorization", detail: "a token is needed" });
  const headers = token.bytes ? { Authorization: `Bearer ${token.bytes}` } : {};
  let response, body;
  try {
    response = await fetch(url, { ...options, headers, cache: "no-store" });
    body = response.status === 204 ? null : await response.json();
  } catch {
    throw failure(response && !response.ok ? response.status : 0);
  }
  if (!response.ok) throw failure(response.status, body);
  return body;
}

export const get = (path, query) =>
  request(address(path, query), { signal: AbortSignal.timeout(READ_TIMEOUT) });
export const post = (path, query, body) => request(address(path, query), { method: "POST", body });
export const send = (method, path, document) =>
  request(address(path), { method, body: JSON.stringify(document) });

/** The JSON Schema of each of a stream's settings. */
export const settingSchemas = () => request(new URL("dashboard/settings.json", address("..")));
