import pytest
from playwright.sync_api import expect, sync_playwright

from tests.dashboard.pages import PATIENCE, Dashboard
from tests.support.programs import program

OFFLINE = [
    *("--disable-gpu", "--disable-quic", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
]


# Not for the session: while Playwright runs, no other test could start an event loop.
@pytest.fixture(scope="package")
def browser():
    chromium = program("chromium")
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture(scope="package")
def _kept_open(browser, server):
    options = {"timezone_id": "Asia/Kolkata", "has_touch": True}
    return Dashboard(browser.new_context(**options), server.url)


@pytest.fixture
def board(_kept_open):
    """The dashboard of `server`, half an hour off UTC. Tests share it, since plotly is slow to load."""
    _kept_open.page.context.set_offline(False)
    _kept_open.page.set_viewport_size({"width": 1280, "height": 720})
    _kept_open.page.mouse.move(0, 0)
    _kept_open.search.fill("")
    _kept_open.search.blur()
    yield _kept_open.live()
    _kept_open.assert_no_faults()


@pytest.fixture
def visit(browser):
    """Open an address in a browser that has seen nothing yet."""
    with browser.new_context() as context:
        opened = []

        def open_page(url):
            opened.append(Dashboard(context, url))
            return opened[-1]

        yield open_page
        for page in opened:
            page.assert_no_faults()
