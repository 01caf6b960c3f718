// The live feed and the sign of its health. It mends itself, and resumes where it stopped.
import { Problem, address, get, outages } from "./api.js";
import { byId, setText } from "../picture/dom.js";
import { poll } from "./poller.js";
import { askForToken, token } from "./token.js";

const RECENT_EVENTS = 1000;
const TYPES = "incident,detected,moved,retracted,final,silent,resumed";
const REFUSED =
  "The live feed was refused, by a full service or a proxy that drops WebSockets. Reconnecting…";

function showState(state, label, explanation = "") {
  document.body.dataset.state = state;
  setText(byId("status"), label);
  setText(byId("banner"), explanation);
  byId("banner").hidden = !explanation;
}

/** `onMessage` gets every event and gap once; `onLive` is called when the feed comes up, each time. */
export function connect(onMessage, onLive) {
  let [socket, cursor, subscribed, failures] = [null, null, false, 0];

  function close() {
    if (socket) socket.onclose = socket.onmessage = null;
    socket?.close();
    [socket, subscribed] = [null, false];
  }

  function fail(problem) {
    close();
    failures++;
    const cause = problem.status ? `The service says: ${problem.message}.` : "The service cannot be reached.";
    showState("down", "Disconnected", `${cause} What you see may be out of date. Reconnecting…`);
  }

  function open() {
    const url = address("subscribe", { types: TYPES, ...(cursor ? { cursor } : { recent: RECENT_EVENTS }) });
    url.protocol = url.protocol.replace("http", "ws");
    socket = new WebSocket(url, token.bytes ? ["lastchange", `bearer.${token.base64url}`] : []);
    socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      cursor = message.cursor;
      if (message.type !== "subscribed") return onMessage(message);
      [subscribed, failures] = [true, 0];
      showState("live", "Live");
      onLive();
    };
    socket.onclose = () => {
      const wasUp = subscribed;
      fail(new Problem(0));
      if (wasUp) return check();
      showState("down", "Disconnected", REFUSED);
    };
  }

  // A socket does not say why it was refused, nor notice that the network or Redis is gone. A request does.
  async function probe() {
    try {
      await get("streams", { limit: 1, order: "changed" });
      if (!socket) open();
    } catch (problem) {
      if (!problem.needsToken) return fail(problem);
      close();
      showState("locked", "Signed out");
      await askForToken(problem);
      await probe();
    }
  }

  const check = poll(probe, () =>
    subscribed ? 5000 : Math.min(500 * 1.5 ** failures, 5000) * (0.75 + Math.random() / 4),
  );
  outages.addEventListener("seen", () => subscribed && check());
  for (const change of ["online", "offline"]) addEventListener(change, () => check());
}
