// Adding a marker: a deploy or a note, which charts show and incidents name.
import { element } from "../picture/dom.js";
import { send } from "../shell/api.js";
import { ask, field } from "./dialog.js";

export function askForMarker(glob = "*") {
  ask({
    title: "Add a marker",
    content: [
      field("What happened", element("input", { name: "text", required: true, placeholder: "deploy 41" })),
      field("When (now, if left empty)", element("input", { name: "time", type: "datetime-local", step: 1 })),
      field("Streams (* is any text)", element("input", { name: "stream", required: true, value: glob })),
    ],
    verb: "Add",
    submit: ({ text, time, stream }) =>
      send("POST", "markers", {
        text: text.value,
        stream: stream.value,
        time: time.value ? new Date(time.value) / 1000 : undefined,
      }),
  });
}
