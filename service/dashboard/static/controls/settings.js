// Changing a stream's settings, beside what they would have told on its own history.
import { clockAt } from "../picture/clock.js";
import { element, setText } from "../picture/dom.js";
import { counted, grouped } from "../picture/numbers.js";
import { Picture } from "../picture/picture.js";
import { wholeSeries } from "../picture/series.js";
import { standingOf } from "../picture/wording.js";
import { Problem, get, send, settingSchemas, streamPath } from "../shell/api.js";
import { latestOnly } from "../shell/poller.js";
import { metricOf } from "../streams/names.js";
import { act, ask, say } from "./dialog.js";
import { SettingFields } from "./setting-fields.js";

const TYPING_PAUSE = 400; // milliseconds

/** A change that was retracted later has woken someone all the same. */
function told({ events }) {
  const idsOf = (standing) =>
    new Set(
      events
        .filter((event) => standingOf(event) === standing && event.type !== "retracted")
        .map((event) => event.change),
    );
  const major = idsOf("major");
  const minor = [...idsOf("minor")].filter((id) => !major.has(id));
  return `${counted(major.size, "major change")} and ${grouped(minor.length)} minor`;
}

class Preview {
  verdict = element("p", { className: "verdict", role: "status" }, "Replaying its history…");
  hint = element("p", { className: "hint" });
  chart = element("div");
  #picture = new Picture(this.chart);
  #present = null; // the reply for the settings as they are

  constructor(path, fields) {
    const replay = (edited) => send("POST", `${path}/preview`, edited);
    this.refresh = latestOnly(async () => {
      const edited = fields.edited();
      this.chart.ariaBusy = true;
      try {
        this.#present ??= await replay({});
        this.#show(Object.keys(edited).length ? await replay(edited) : this.#present);
      } catch (problem) {
        if (!(problem instanceof Problem)) throw problem;
        this.#say(`No preview: ${problem.message}.`, "");
        this.#picture.clear();
      }
      this.chart.ariaBusy = false;
    });
  }

  close() {
    this.#picture.close();
  }

  #show(reply) {
    const { times, retained } = reply;
    if (!times.length) return this.#say("This stream has no points to try settings on.", "");
    const now = told(this.#present);
    const which = times.length < retained ? `newest ${grouped(times.length)} of its` : "stream's";
    this.#say(
      reply === this.#present
        ? `As it is set, it tells ${now}.`
        : `It would have told ${told(reply)}, in place of ${now}.`,
      `A replay of the ${which} ${counted(retained, "retained point")}. Nothing changes until you save.`,
    );
    this.#picture.show({ ...wholeSeries(reply), clock: clockAt(times.at(-1)) });
  }

  #say(verdict, hint) {
    setText(this.verdict, verdict);
    setText(this.hint, hint);
  }
}

function saved({ rebuilt }) {
  if (!rebuilt) return "Saved. It applies from the next point.";
  const lost = rebuilt.trimmed ? `, without the ${grouped(rebuilt.trimmed)} that retention had dropped` : "";
  return `Saved. Its ${counted(rebuilt.points, "point")} were analysed again${lost}.`;
}

export function askForSettings(name) {
  act(async () => {
    const path = streamPath(name);
    const [schemas, { settings }] = await Promise.all([settingSchemas(), get(path)]);
    const fields = new SettingFields(schemas, settings);
    const preview = new Preview(path, fields);
    const form = ask({
      title: `Settings of ${metricOf(name)}`,
      className: "settings",
      content: [...fields.nodes, element("div", {}, preview.verdict, preview.hint, preview.chart)],
      verb: "Save",
      async submit() {
        say(saved(await send("PATCH", path, fields.edited())));
      },
    });
    let timer = 0;
    form.oninput = () => {
      clearTimeout(timer);
      timer = setTimeout(preview.refresh, TYPING_PAUSE);
    };
    form.parentElement.addEventListener("close", () => {
      clearTimeout(timer);
      preview.close();
    });
    preview.refresh();
  });
}
