import contextlib

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.dashboard.pages import PATIENCE, ZONE, Dashboard
from tests.dashboard.shop import ADMIN, CONFIG, Team
from tests.integrations.recipes import config_flags
from tests.support.processes import Server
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
    return Dashboard(browser.new_context(timezone_id=ZONE, has_touch=True), server.url)


@pytest.fixture
def board(_kept_open):
    """The dashboard of `server`. Tests share it, since plotly is slow to load."""
    yield _kept_open.afresh()
    _kept_open.assert_no_faults()


@pytest.fixture(scope="package")
def shop(tmp_path_factory):
    """A server whose incidents no other package's streams join."""
    folder = tmp_path_factory.mktemp("shop")
    with contextlib.closing(
        Server(folder, *config_flags(folder, CONFIG), env={"LASTCHANGE_TOKEN": ADMIN})
    ) as server:
        yield server.start()
        assert "Traceback" not in server.output


@pytest.fixture
def team(shop, name):
    return Team(shop, name)


@pytest.fixture(scope="package")
def _signed_in(browser, shop):
    with browser.new_context(timezone_id=ZONE, has_touch=True) as context:
        yield Dashboard(context, shop.url).sign_in(ADMIN)


@pytest.fixture
def desk(_signed_in, name):
    """The dashboard of `shop`, searched for this test's name."""
    yield _signed_in.afresh(name)
    _signed_in.assert_no_faults()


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
