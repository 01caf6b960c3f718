// The token, and the prompt for it.
import { byId } from "../picture/dom.js";
import { recall, store } from "./stored.js";

const prompt = byId("token-prompt");
const form = prompt.querySelector("form");
let current = recall("token") ?? "";

export const token = {
  get awaited() {
    return prompt.open;
  },
  /** UTF-8, a character for each byte, as a header carries it. */
  get bytes() {
    return String.fromCharCode(...new TextEncoder().encode(current));
  },
  get base64url() {
    return btoa(this.bytes).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  },
};

/** Resolves once another token has been entered. */
export function askForToken(problem) {
  const reason = problem.status === 403 ? "That token may not read." : "That token was not accepted.";
  byId("token-refusal").textContent = current ? reason : "";
  current = "";
  store("token", null);
  byId("sign-out").hidden = true;
  prompt.showModal();
  prompt.onclose = () => current || prompt.showModal(); // without a token there is nothing behind it
  return new Promise((resolve) => {
    form.onsubmit = (event) => {
      event.preventDefault();
      current = form.elements.token.value.trim();
      store("token", current, form.elements.remember.checked);
      form.elements.token.value = "";
      byId("sign-out").hidden = false;
      prompt.close();
      resolve();
    };
  });
}

byId("sign-out").hidden = !current;
byId("sign-out").onclick = () => {
  store("token", null);
  location.reload();
};
