import os

import pytest

from tests.browser.driver import CHROMIUM, Tab, chromium, serving


@pytest.fixture(scope="session")
def browser():
    if CHROMIUM is None:
        (pytest.fail if os.environ.get("GRANTFREE_REQUIRE_BROWSER") else pytest.skip)("Chromium is not on the PATH")
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="session")
def server(browser):
    with serving("--workers", "1") as process:
        yield process


@pytest.fixture
def open_tab(browser, server):
    """Whatever a test does, its tabs may log no error and ask nothing of another host."""
    tabs, logged = [], len(server.log())

    def open_one(query="", **options):
        tabs.append(Tab(browser, server.url, query, **options))
        tabs[-1].wait_until_drawn()
        return tabs[-1]

    yield open_one
    for tab in tabs:
        tab.page.close()
    assert [tab.errors + tab.outside for tab in tabs] == [[]] * len(tabs)
    assert "Traceback" not in server.log()[logged:], server.log()
