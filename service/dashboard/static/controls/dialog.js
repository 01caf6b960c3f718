// Asking before acting, and saying why an action failed.
import { byId, element, setText } from "../picture/dom.js";
import { Problem } from "../shell/api.js";

export const field = (text, control) => element("label", {}, text, control);

export const choice = (name, options) =>
  element("select", { name }, ...options.map(([text, value]) => element("option", { value }, text)));

/** Only a token that may write sees it. */
export const control = (text, onclick, className = "") =>
  element("button", { type: "button", className: `writes ${className}`, onclick }, text);

/** Tells the views that what they show has been changed from this page. */
export const edits = new EventTarget();

/** Does `work`, and gives the reason if the service refused it. */
async function refusalOf(work) {
  try {
    await work();
    edits.dispatchEvent(new Event("made"));
    return null;
  } catch (problem) {
    if (!(problem instanceof Problem)) throw problem;
    return problem.passing
      ? `That may not have been done: ${problem.message}.`
      : `Refused: ${problem.message}.`;
  }
}

/** For what needs no question. */
export async function act(work) {
  say((await refusalOf(work)) ?? "", true);
}

let fading = 0;

/** A line at the foot of the page. Only one that is `lasting` must be dismissed. */
export function say(text, lasting = false) {
  clearTimeout(fading);
  if (text && !lasting) fading = setTimeout(say, 8000, "");
  setText(byId("outcome-text"), text);
  byId("outcome").hidden = !text;
}
byId("outcome").querySelector("button").onclick = () => say("");

/** A form that stays open until `submit`, which gets its fields, succeeds. */
export function ask({ title, content, verb, className = "", submit }) {
  const refusal = element("p", { className: "refusal", role: "alert" });
  const cancel = element("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const confirm = element("button", { className: "primary" }, verb);
  const buttons = element("div", { className: "buttons" }, cancel, confirm);
  const form = element(
    "form",
    { autocomplete: "off" },
    element("h2", {}, title),
    ...content,
    refusal,
    buttons,
  );
  const dialog = element("dialog", { ariaLabel: title, className, onclose: () => dialog.remove() }, form);
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    form.ariaBusy = true;
    const reason = await refusalOf(() => submit(form.elements));
    form.ariaBusy = null;
    if (reason) setText(refusal, reason);
    else dialog.close();
  };
  document.body.append(dialog);
  dialog.showModal();
  return form;
}
