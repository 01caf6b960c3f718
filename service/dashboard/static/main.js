// Joins the parts of the page, and shows the view that the address names.
import { Alerts } from "./alerts.js";
import { connect } from "./connection.js";
import { acceptFiles } from "./file-drop.js";
import { FileView } from "./file-view.js";
import { FILE_LINK, linked, streamLink } from "./links.js";
import { byId } from "./picture/dom.js";
import { loadPlotly } from "./plotly.js";
import { StreamList } from "./stream-list.js";
import { StreamView } from "./stream-view.js";
import { offerThemes } from "./theme.js";
import { showFirstSteps } from "./welcome.js";

const alerts = new Alerts();
const streamView = new StreamView();
const fileView = new FileView();
const list = new StreamList(() => (shown === null || shown === "empty") && route());
let shown = null;
let unseen = 0; // alerts that came while the tab was hidden

function route() {
  let { stream, at, file } = linked();
  file &&= fileView.file !== null;
  if (!stream && !file) {
    stream = list.catalog.matching("")[0]?.name ?? null;
    if (stream) history.replaceState(null, "", streamLink(stream));
  }
  shown = stream ? "stream" : file ? "file" : list.catalog.total === 0 ? "empty" : null;
  for (const view of ["stream", "file", "empty"]) byId(`${view}-view`).hidden = view !== shown;
  if (shown === "empty") showFirstSteps();
  if (stream || file) loadPlotly();
  streamView.open(stream, at);
  list.choose(stream);
  showTitle();
}

function showTitle() {
  if (!document.hidden) unseen = 0;
  const subject = shown === "file" ? fileView.file.name : streamView.name;
  document.title = `${unseen ? `(${unseen}) ` : ""}${subject ? `${subject} · ` : ""}lastchange`;
}

function onMessage(message) {
  if (alerts.add(message) && document.hidden) {
    unseen++;
    showTitle();
  }
  if (message.type === "detected" && !document.hidden) list.refresh();
  if (message.stream === streamView.name) streamView.refresh();
}

offerThemes();
acceptFiles((file) => {
  fileView.open(file);
  location.hash = FILE_LINK;
  route();
});
addEventListener("hashchange", route);
addEventListener("click", (event) => {
  const link = event.target.closest("a[href^='#']");
  if (!link || event.ctrlKey || event.metaKey) return;
  if (link.hash === location.hash) route();
  // Where the columns are stacked, the chart may be out of sight.
  document.querySelector("main").scrollTo(0, 0);
  if (document.querySelector("main").getBoundingClientRect().top < 0) scrollTo(0, 0);
});
document.addEventListener("visibilitychange", showTitle);
connect(onMessage, () => {
  list.refresh(true);
  streamView.refresh();
});
route();
