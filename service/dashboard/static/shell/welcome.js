// The empty state: commands that send a first point to this very service.
import { address } from "./api.js";
import { byId, element, setText } from "../picture/dom.js";
import { token } from "./token.js";

function offer(id, command) {
  const code = byId(id);
  setText(code, command);
  // Browsers offer the clipboard only on https and on loopback.
  if (!navigator.clipboard || code.nextSibling) return;
  const button = element("button", { type: "button" }, "Copy");
  button.onclick = async () => {
    await navigator.clipboard.writeText(code.textContent);
    setText(button, "Copied");
    setTimeout(() => setText(button, "Copy"), 1500);
  };
  code.after(button);
}

export function showFirstSteps() {
  const header = token.bytes ? ' -H "Authorization: Bearer $LASTCHANGE_TOKEN"' : "";
  offer("first-point", `curl${header} -d '{"value": 1.5}' ${address("streams/my.metric/points")}`);
  offer("first-file", `lastchange send FILE --stream my.file --url ${address("..").href.replace(/\/$/, "")}`);
}
