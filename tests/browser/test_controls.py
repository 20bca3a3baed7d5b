import re

import pytest
from playwright.sync_api import expect

from tests.browser.driver import Tab, address, eventually

pytestmark = pytest.mark.xdist_group("browser")


@pytest.mark.slow
def test_more_columns_and_the_receiver_of_the_overviews_tiles(open_tab):
    tab = open_tab("max_blocks=4")
    timing = tab.page.get_by_role("columnheader", name="ms per block")
    expect(timing).to_have_count(0)
    tab.click("More columns")
    expect(timing).to_be_visible()
    tab.click("Fewer columns")
    expect(timing).to_have_count(0)

    before, choices = str(tab.plotted("beliefs:lines", "ys")), tab.page.get_by_label("Receiver", exact=True)
    choices.first.select_option("separate")
    expect(choices.last).to_have_value("separate")
    eventually(tab, lambda: address(tab).get("focus") == "separate")
    eventually(tab, lambda: str(tab.plotted("beliefs:lines", "ys")) != before)


@pytest.mark.slow
def test_closed_sections_hold_the_world_and_the_choice_of_the_printed_receivers(open_tab):
    tab = open_tab("max_blocks=4&plots=beliefs")
    drift, reading = tab.slider("Phase drift"), tab.page.get_by_label("The paper's receivers")
    expect(drift.or_(reading)).to_have_count(0)
    tab.click("▸ An imperfect world")
    drift.get_by_role("slider").fill("0.2")
    tab.page.get_by_text("independent", exact=True).click()
    tab.page.get_by_text("correlated", exact=True).click()
    expect(tab.slider("Angular spread")).to_be_visible()
    eventually(tab, lambda: address(tab).items() >= {"phase_drift": "0.2", "fading": "correlated"}.items())
    tab.click("▾ An imperfect world")
    expect(drift).to_have_count(0)

    tab.click("▸ Receiver settings")
    reading.select_option(label="as printed")
    eventually(tab, lambda: address(tab).get("reading") == "printed")
    reading.select_option(label="repaired")
    eventually(tab, lambda: "reading" not in address(tab))


@pytest.mark.slow
def test_a_phone_has_a_slider_and_the_plot_that_it_moves_on_screen_together(open_tab):
    tab = open_tab("max_blocks=4", size=(390, 844))
    slider, plot = tab.page.get_by_label("Slider for Active users"), tab.page.locator("figure").first
    expect(slider).to_be_in_viewport(ratio=1)
    expect(plot).to_be_in_viewport(ratio=1)
    assert plot.bounding_box()["y"] + plot.bounding_box()["height"] <= slider.bounding_box()["y"]
    slider.fill("3")
    expect(plot.locator(".key")).to_contain_text(re.compile(r"6[01] idle"))
    tab.choose("Slider", "antennas")
    tab.page.get_by_label("Slider for Antennas").fill("8")
    eventually(tab, lambda: address(tab).items() >= {"active_users": "3", "antennas": "8"}.items())
    tab.page.locator("table").scroll_into_view_if_needed()
    expect(tab.page.get_by_label("Slider for Antennas")).to_be_in_viewport(ratio=1)


# Keeps back the message that ends the loading, until `finishLoading` is called.
SLOW_TO_LOAD = """{
    const send = WebSocket.prototype.send, parts = []
    WebSocket.prototype.send = function (part) {
        if (parts.push(part) < 3) return
        const message = parts.splice(0), pass = () => message.forEach((each) => send.call(this, each))
        part.includes("document_ready") ? (window.finishLoading = pass) : pass()
    }
}"""


@pytest.mark.slow
def test_a_slider_that_is_moved_before_the_loading_ends_counts(browser, server):
    tab = Tab(browser, server.url, "max_blocks=2&plots=beliefs", script=SLOW_TO_LOAD)
    tab.page.wait_for_function("!!window.finishLoading")
    tab.slider("Active users").get_by_role("slider").fill("3")
    tab.page.wait_for_timeout(500)
    tab.page.evaluate("finishLoading()")
    expect(tab.page.locator(".key")).to_contain_text(re.compile(r"6[01] idle"))
    eventually(tab, lambda: address(tab).get("active_users") == "3")
    tab.slider("Active users").get_by_role("slider").fill("5")
    eventually(tab, lambda: address(tab).get("active_users") == "5")
    tab.page.close()
