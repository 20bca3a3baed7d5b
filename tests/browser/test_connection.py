from contextlib import closing

import pytest
from playwright.sync_api import expect

from tests.browser.driver import Tab, address, eventually, serving
from tests.relay import Relay

pytestmark = pytest.mark.xdist_group("browser")


def moved_tab(browser, relay):
    tab = Tab(browser, f"http://127.0.0.1:{relay.port}/", "max_blocks=4&plots=beliefs")
    tab.wait_until_drawn()
    tab.slider("Active users").get_by_role("slider").fill("9")
    tab.click("The next block")
    eventually(tab, lambda: address(tab).items() >= {"active_users": "9", "block": "1"}.items())
    tab.wait_until_drawn()
    return tab


def shown(tab):
    return address(tab), str(tab.plotted("beliefs:lines", "ys"))


def says_that_it_is_lost(tab):
    expect(tab.page.get_by_text("The connection to the server is lost")).to_be_visible()
    expect(tab.page.locator("figure.stale")).to_have_count(1)


def returns_to(tab, before):
    expect(tab.page.get_by_text("The connection to the server is lost")).to_have_count(0)
    tab.page.locator("figure:not(.stale)").wait_for()
    eventually(tab, lambda: shown(tab) == before)


@pytest.mark.slow
def test_the_page_notices_a_cut_or_a_silent_network_and_returns_to_the_same_state(browser, server):
    with closing(Relay(server.port)) as relay, closing((tab := moved_tab(browser, relay)).page):
        before = shown(tab)
        for silent in (False, True):
            relay.up = False
            if not silent:
                relay.reset()
            says_that_it_is_lost(tab)
            relay.up = True
            returns_to(tab, before)
        tab.click("The next block")
        eventually(tab, lambda: address(tab)["block"] == "2")


@pytest.mark.slow
def test_the_page_returns_to_the_same_state_on_a_restarted_server(browser, server):
    with serving("--workers", "1") as first, closing(Relay(first.port)) as relay:
        tab = moved_tab(browser, relay)
        before = shown(tab)
        first.terminate()
        says_that_it_is_lost(tab)
        relay.target = server.port  # another process, which has never heard of this tab
        returns_to(tab, before)
        tab.page.close()
