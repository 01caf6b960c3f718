"""The dashboard, or a plot file, as a test sees it."""

from urllib.parse import quote, urlsplit

from playwright.sync_api import expect

PATIENCE = 60_000  # milliseconds
ZONE = "Asia/Kolkata"  # half an hour off UTC

# The chart that is showing, as plotly was given it.
_DRAWN = """() => {
  const plot = [...document.querySelectorAll(".plot")].findLast((each) => each.checkVisibility());
  if (!plot?.data) return null;
  const lines = { view: plot.layout.xaxis.range, ticks: plot.layout.xaxis.ticktext };
  for (const { name, x, y, marker, yaxis = "y2" } of plot.data) {
    lines[yaxis === "y2" ? name : `${name} ${yaxis}`] = { x, y, symbols: marker?.symbol };
  }
  return lines;
}"""


class Dashboard:
    def __init__(self, context, url):
        self.page = page = context.new_page()
        self.url, self.faults = url, []
        page.set_default_timeout(PATIENCE)
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("dialog", lambda dialog: (self.faults.append(f"dialog {dialog.message}"), dialog.dismiss()))
        page.on("console", lambda line: "Security Policy" in line.text and self.faults.append(line.text))
        host = urlsplit(url).netloc
        page.on("request", lambda sent: urlsplit(sent.url).netloc != host and self.faults.append(sent.url))
        page.goto(url)
        self.status = page.locator("#status")
        self.banner = page.locator("#banner")
        self.streams = page.locator("#streams .name")
        self.search = page.get_by_label("Search", exact=True)
        self.chart = page.locator(".chart:visible")
        self.changes = page.locator(".changes:visible tbody tr")
        self.incidents = page.locator(".incident:visible")
        self.headlines = self.incidents.get_by_role("heading")
        self.dialog = page.get_by_role("dialog")
        self.title = page.get_by_role("heading", level=1)

    def assert_no_faults(self):
        """Script errors, dialogs, breaches of the policy and requests to other hosts."""
        faults, self.faults = self.faults, []
        assert not faults, faults

    def show(self, name):
        """Follow a stream's link, which does not load the page again."""
        self.page.goto(f"{self.url}/#stream={quote(name, safe='')}")
        expect(self.title).to_have_text(name)

    def live(self):
        expect(self.status).to_have_text("Live")
        return self

    def sign_in(self, token):
        self.page.get_by_label("Token", exact=True).fill(token)
        self.page.keyboard.press("Enter")
        return self.live()

    def afresh(self, search=""):
        """As the next test expects a page that tests share."""
        self.page.context.set_offline(False)
        self.page.set_viewport_size({"width": 1280, "height": 720})
        self.page.mouse.move(0, 0)
        self.page.keyboard.press("Escape")
        self.page.goto(f"{self.url}/#")
        self.search.fill(search)
        self.search.blur()
        return self.live()

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def alerts(self, name):
        return self.page.locator("#feed li").filter(has=self.page.get_by_text(name, exact=True))

    def drawn(self, condition=bool):
        """The chart's lines by name, once they meet the condition."""
        for _ in range(PATIENCE // 25):
            if (lines := self.page.evaluate(_DRAWN)) and condition(lines):
                return lines
            self.page.wait_for_timeout(25)
        raise AssertionError(f"the chart stayed at {str(lines)[:2000]}")

    def drop(self, name, text):
        make = """([name, text]) => {
          const transfer = new DataTransfer();
          transfer.items.add(new File([text], name));
          return transfer;
        }"""
        event = {"dataTransfer": self.page.evaluate_handle(make, [name, text])}
        self.page.dispatch_event("body", "dragover", event)
        expect(self.page.get_by_text("Drop a file to see its changes")).to_be_visible()
        self.page.dispatch_event("#drop", "drop", event)


def marks(lines):
    """When the marked changes happened."""
    return sorted(lines["final changes"]["x"] + lines["provisional changes"]["x"])


def block_levels(lines, axis=""):
    return lines[f"final blocks{axis}"]["y"] + lines[f"provisional blocks{axis}"]["y"]


def width(lines):
    return lines["view"][1] - lines["view"][0]
