// Joins the parts of the page, and shows the view that the address names.
import { Feed } from "./changes/feed.js";
import { acceptFiles } from "./files/drop.js";
import { FileView } from "./files/view.js";
import { IncidentsView } from "./incidents/view.js";
import { byId } from "./picture/dom.js";
import { connect } from "./shell/connection.js";
import { FILE_LINK, linked } from "./shell/links.js";
import { watchOverview } from "./shell/overview.js";
import { showPane } from "./shell/panes.js";
import { offerThemes } from "./shell/theme.js";
import { showFirstSteps } from "./shell/welcome.js";
import { catalog } from "./streams/catalog.js";
import { StreamList } from "./streams/list.js";
import { StreamView } from "./streams/view.js";

const feed = new Feed();
const streamView = new StreamView();
const fileView = new FileView();
const incidents = new IncidentsView(showView);
const refreshOverview = watchOverview();
const list = new StreamList(() => {
  showView();
  feed.redraw(); // its names depend on the other streams
});
let unseen = 0; // major changes that came while the tab was hidden
let followed = null; // the link that was last clicked

function wantedView() {
  const { stream, file, incident } = linked();
  if (stream) return "stream";
  if (file && fileView.file) return "file";
  return !incident && catalog.total === 0 && incidents.isEmpty ? "empty" : "incidents";
}

function showView() {
  const [shown, { incident }] = [wantedView(), linked()];
  for (const view of ["incidents", "stream", "file", "empty"]) byId(`${view}-view`).hidden = view !== shown;
  byId("back").hidden = shown === "empty" || (shown === "incidents" && !incident);
  if (shown === "empty") showFirstSteps();
  if (!document.hidden) unseen = 0;
  const subject =
    shown === "file" ? fileView.file.name : (streamView.name ?? (incident && `Incident ${incident}`));
  const count = incidents.openCount || unseen;
  document.title = `${count ? `(${count}) ` : ""}${subject ? `${subject} · ` : ""}lastchange`;
}

function route() {
  const { stream, at, incident } = linked();
  streamView.open(stream || null, at);
  list.choose(stream);
  showView();
  incidents.open(!stream && wantedView() !== "file", incident);
  showPane("main");
  document.querySelector("main").scrollTo(0, 0);
  // The link that was followed may have gone with its view.
  if (followed && !followed.checkVisibility())
    document.querySelector("main > section:not([hidden]) h1").focus();
  followed = null;
}

function onMessage(message) {
  if (message.type === "incident") return incidents.refresh();
  if (feed.add(message) && document.hidden) {
    unseen++;
    showView();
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
  followed = event.ctrlKey || event.metaKey ? null : event.target.closest("a[href^='#']");
  if (followed?.hash === location.hash) route();
});
document.addEventListener("visibilitychange", showView);
connect(onMessage, () => {
  for (const refresh of [refreshOverview, list.refresh, incidents.refresh, streamView.refresh]) refresh(true);
});
route();
