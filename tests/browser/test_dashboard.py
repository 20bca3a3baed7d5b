import json
import re
import time

import numpy as np
import psutil
import pytest
from playwright.sync_api import expect

from grantfree_app.cli import main
from tests.browser.driver import address, eventually

pytestmark = pytest.mark.xdist_group("browser")
SMALL = "max_blocks=8"


def final_scores(tab):
    """Where the users' lines end, sorted."""
    lines = [line for line in tab.plotted("beliefs:lines", "ys")[:-1] if line.size]  # the last is the threshold
    heights = np.concatenate([np.append(line.astype(float), np.nan) for line in lines])
    return np.sort(heights[np.flatnonzero(np.isnan(heights)) - 1])


def test_dragging_a_slider_plots_what_trace_gives_and_leaves_another_tab_alone(open_tab, capsys):
    tab, other = open_tab(SMALL), open_tab(SMALL)
    before = other.plotted("beliefs:lines", "ys")
    tab.drag("Active users", 18 / 64)
    expect(tab.page).to_have_url(re.compile("active_users=18"))
    expect(tab.page.locator(".key").first).to_contain_text(re.compile(r"4[3-6] idle"))
    tab.wait_until_drawn()

    main(["trace", "coded-mimo/lecture", "--set", "active_users=18", "--receivers", "turbo", "--format", "json"])
    traced = json.loads(capsys.readouterr().out)["receivers"]["turbo"]
    lines = [mark for mark in traced["views"]["beliefs"]["marks"] if mark["label"] not in ("", "decoded", "threshold")]
    np.testing.assert_allclose(final_scores(tab), sorted(y[-1] for each in lines for y in each["y"]), atol=1e-5)
    assert len(final_scores(tab)) == 64
    np.testing.assert_allclose(tab.plotted("exit:lines", "ys")[-1], traced["transfer"]["trajectory"]["y"], atol=1e-6)
    assert str(tab.plotted("beliefs:lines", "ys")) != str(before) == str(other.plotted("beliefs:lines", "ys"))
    assert "active_users" not in address(other)


def test_the_first_screen_fills_the_window_and_a_bad_link_says_what_is_wrong_as_text(open_tab):
    tab = open_tab(f"{SMALL}&snr_db=999&modulation=<img src=x>")
    expect(tab.page.get_by_role("alert")).to_contain_text("snr_db must be a number from -20 to 80")
    expect(tab.page.get_by_role("alert")).to_contain_text("<img src=x>")
    eventually(tab, lambda: len(tab.plotted("curve:points", "y")) == 4 * 6)
    expect(tab.page.locator("figure")).to_have_count(4)

    def box(part):
        return tab.page.locator(part).last.bounding_box()

    def fills(width, height):
        table, plot = box("table"), box("figure")
        gaps = width - table["x"] - table["width"], height - table["y"] - table["height"]
        return all(0 <= gap < 20 for gap in gaps) and plot["y"] + plot["height"] <= table["y"]

    assert fills(1366, 768)
    tab.page.set_viewport_size({"width": 1920, "height": 1080})
    eventually(tab, lambda: fills(1920, 1080))
    tab.page.set_viewport_size({"width": 390, "height": 844})
    eventually(tab, lambda: box("figure")["y"] > 844 and box("table")["y"] >= box("figure")["y"] + 280)
    assert box(".bar.top")["x"] + box(".bar.top")["width"] < 390


@pytest.mark.slow
def test_a_presenters_plots_have_room_for_large_type_and_a_phone_gets_the_usual_page(open_tab):
    hall = open_tab(f"{SMALL}&presenter=true")
    eventually(hall, lambda: hall.page.locator("figure").last.bounding_box()["height"] > 300)
    hall.click("Present")
    eventually(hall, lambda: hall.page.locator("table").bounding_box()["y"] < 700)
    phone = open_tab(f"{SMALL}&presenter=true", size=(390, 844))
    eventually(phone, lambda: "presenter" not in address(phone))


@pytest.mark.slow
def test_the_buttons_step_compare_export_and_keep_the_address_up_to_date(open_tab):
    tab = open_tab(SMALL)
    tab.click("The iteration before")
    expect(tab.page.get_by_text("Iteration 3 of 4")).to_be_visible()
    eventually(tab, lambda: np.nanmax(tab.plotted("beliefs:lines", "xs")[0].astype(float)) == 3)
    tab.click("The next block")
    tab.page.get_by_label("Covariance").check()
    expect(tab.page.locator("tbody tr")).to_have_count(5)
    tab.click("Inside one block")
    tab.page.get_by_label("Beside it").select_option("separate")
    expect(tab.page.get_by_role("heading", name="EXIT chart · Separate")).to_be_visible()
    tab.click("Curves")
    tab.page.get_by_label("Parameter", exact=True).select_option("snr_db")
    tab.page.get_by_label("Show", exact=True).select_option("nmse_db")
    expect(tab.page).to_have_url(re.compile("metric=nmse_db"))
    expect(tab.page.get_by_text(re.compile("blocks in all · done"))).to_be_visible()
    eventually(tab, lambda: len(tab.plotted("curve:points", "y")) == 5 * 7)
    assert address(tab).items() >= {"block": "1", "iteration": "3", "tab": "curves", "versus": "separate"}.items()
    tab.click("Export")
    with tab.page.expect_download() as download:
        tab.click("JSON")
    rows = json.loads(download.value.path().read_text())["rows"]
    saved = pytest.approx(sorted(row["metrics"]["nmse_db"]["value"] for row in rows))
    eventually(tab, lambda: sorted(map(float, tab.plotted("curve:points", "y"))) == saved)


def busy_share(server):
    """The processor time that the server and its workers take in one second."""

    def spent():
        family = [psutil.Process(server.pid), *psutil.Process(server.pid).children(recursive=True)]
        return sum(sum(process.cpu_times()[:2]) for process in family)

    before = spent()
    time.sleep(1)
    return spent() - before


@pytest.mark.slow
def test_a_paused_or_closed_tab_stops_using_the_processor(open_tab, server):
    tab = open_tab("max_blocks=100000")
    tab.click("Pause")
    eventually(tab, lambda: busy_share(server) < 0.05)
    tab.click("Resume")
    eventually(tab, lambda: busy_share(server) > 0.3)
    tab.page.goto("about:blank")
    eventually(tab, lambda: busy_share(server) < 0.05)


@pytest.mark.slow
def test_the_complex_plane_keeps_equal_scales_in_any_window(open_tab):
    tab = open_tab(f"{SMALL}&tab=block&enlarged=symbols")
    frame = """() => {
        const { model } = [...Bokeh.index.all_views()].find(view => view.model.tags?.length == 2 && view.model.x_range)
        return [[model.x_range, model.inner_width], [model.y_range, model.inner_height]]
            .map(([range, pixels]) => [range.end - range.start, pixels])
    }"""

    def is_round(tight_axis):
        spans, pixels = np.transpose(tab.page.evaluate(frame))
        return np.allclose(spans, 4 * pixels / pixels[tight_axis])

    eventually(tab, lambda: is_round(tight_axis=1))
    tab.page.set_viewport_size({"width": 390, "height": 844})
    eventually(tab, lambda: is_round(tight_axis=0))
