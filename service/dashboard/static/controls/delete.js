// Deleting a stream.
import { element } from "../picture/dom.js";
import { send, streamPath } from "../shell/api.js";
import { catalog } from "../streams/catalog.js";
import { ask, say } from "./dialog.js";

export function askToDelete(name) {
  ask({
    title: "Delete this stream?",
    className: "dangerous",
    content: [
      element("p", {}, element("code", {}, name)),
      element(
        "p",
        {},
        "Its points, changes and settings go for good. If it is sent another point, it starts anew.",
      ),
    ],
    verb: "Delete",
    async submit() {
      await send("DELETE", streamPath(name));
      catalog.forget(name);
      location.hash = "";
      say(`Deleted ${name}.`);
    },
  });
}
