from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser.driver import Tab, address, eventually, serving

pytestmark = pytest.mark.xdist_group("browser")
EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"


def test_two_variants_are_built_in_the_diagram_and_their_link_holds_them(open_tab):
    tab = open_tab("max_blocks=8&active_users=14")
    expect(tab.page.locator(".receivers label, .diagram")).to_have_count(7)
    tab.click("+ Build a receiver")
    tab.click("+ Compare")
    eventually(tab, lambda: address(tab).get("receivers") == "custom,custom-b,turbo")
    tab.wait_until_drawn()
    before = str(tab.plotted("curve:points", "y"))
    box = tab.page.locator(".diagram").last.locator(".box", has_text="MMSE equaliser")
    chooser = tab.page.get_by_label("Equaliser of Custom B")
    assert chooser.bounding_box() == pytest.approx(box.bounding_box(), abs=5)
    chooser.select_option(label="Matched filter")
    eventually(tab, lambda: "matched-filter" in tab.page.url and str(tab.plotted("curve:points", "y")) != before)
    for each in (tab, open_tab(tab.page.url.partition("?")[2])):
        rows = each.page.locator(".scores tbody tr")
        expect(rows.first).to_contain_text("Custom: mmse equaliser")
        expect(rows.nth(1)).to_contain_text("Custom B: matched-filter equaliser")
        expect(rows.nth(1)).to_contain_text("wins 0, loses 8")
        expect(rows.last).to_be_in_viewport(ratio=1)


@pytest.mark.slow
def test_a_users_stage_metric_and_system_work_on_the_page(browser):
    plugins = [f"--plugin={EXAMPLES / name}.py" for name in ("detector", "metric", "aloha")]
    with serving("--workers", "1", *plugins) as server:
        tab = Tab(browser, server.url, "receivers=custom&tab=block&max_blocks=2")
        tab.page.get_by_label("Detector of Custom").select_option("powers")
        tab.slider("Share in Custom").get_by_role("slider").fill("0.7")
        eventually(tab, lambda: address(tab).items() >= {"detector": "powers", "powers_share": "0.7"}.items())
        expect(tab.page.locator(".equations [role=img]")).to_have_count(3)
        tab.click("Curves")
        tab.choose("Show", "found_but_lost")
        expect(tab.page.locator("figure:not(.stale)")).to_contain_text("Found but lost versus")

        tab.choose("System", "aloha/default")
        expect(tab.page.locator("figure:not(.stale)")).to_contain_text("Packet loss versus")
        eventually(tab, lambda: len(tab.plotted("curve:points", "y")) == 14)
        tab.click("Inside one block")
        expect(tab.page.get_by_text("has no views")).to_be_visible()
        tab.page.close()
        assert (tab.errors, "Traceback" in server.log()) == ([], False), server.log()
