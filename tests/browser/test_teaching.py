import re

import numpy as np
import pytest
from playwright.sync_api import expect

from grantfree.experiments.documents import opens_at, preset_names
from grantfree.systems import find_system, system_names
from grantfree_app.dashboard.state.plots import CURVE_PLOTS
from grantfree_app.dashboard.teaching.lessons import built_in_lessons
from tests.browser.driver import address, eventually

pytestmark = pytest.mark.xdist_group("browser")


def look(tab, may_be_empty=(), /, **expected):
    """Wait until the page is in that state, and see that it has drawn it."""
    eventually(tab, lambda: all(address(tab).get(key) == value for key, value in expected.items()))
    tab.page.locator("figure").first.wait_for()
    tab.page.locator("figure.stale").first.wait_for(state="detached")
    eventually(tab, lambda: set(tab.empty_plots()) <= set(may_be_empty))
    assert tab.page.get_by_role("alert").all_inner_texts() == []


@pytest.mark.slow
def test_the_lessons_can_be_walked(open_tab, thorough):
    tab = open_tab("tab=lessons")
    for lesson in built_in_lessons()[:: 1 if thorough else 4]:
        tab.page.get_by_text(lesson.summary).click()
        for number, step in enumerate(lesson.steps, start=1):
            look(tab, lesson=lesson.name, step=str(number), answer=None)
            if step.question:
                expect(tab.page.get_by_text(step.reveal)).to_have_count(0)
                tab.click(step.choices[step.answer - 1])
                expect(tab.page.get_by_text(f"Yes. {step.reveal}")).to_be_visible()
                look(tab, answer=str(step.answer))
            tab.page.keyboard.press("PageDown")
        tab.click("All lessons")


@pytest.mark.slow
def test_the_presets_open_from_the_list(open_tab, thorough):
    """The papers' curves take long, so as a rule each system opens two presets, paused, and draws one block."""
    tab = open_tab("max_blocks=1" if thorough else "paused=true")
    for system in system_names():
        tab.choose("System", opens_at(system))
        names = preset_names(system)
        for name in reversed(names if thorough else [names[0], names[-1]]):
            tab.choose("Preset", name)
            look(tab, () if thorough else CURVE_PLOTS, preset=name)
        tab.click("Inside one block")
        look(tab, tab="block")
        expect(tab.page.locator("figure")).to_have_count(len(find_system(system).views))
        expect(tab.page.locator(".equations svg")).not_to_have_count(0 if system != "link" else 1)


@pytest.mark.slow
def test_the_cell_follows_the_iterations_and_a_click_on_it_follows_that_user(open_tab):
    tab = open_tab("path_loss=cell&power_dbm=0&active_users=16&iteration=1&plots=cell,users&paused=true")

    def decoded(plot):
        marks = zip(*(tab.plotted(f"{plot}:points", column) for column in ("x", "y", "label")), strict=False)
        return [(float(x), float(y)) for x, y, label in marks if label == "decoded"]

    at_first = len(decoded("cell"))
    tab.page.get_by_role("slider", name="Iteration").press("End")
    eventually(tab, lambda: at_first < len(decoded("cell")) == len(decoded("users")))
    user = decoded("users")[0][0]
    tab.tap("cell", *decoded("cell")[0])
    look(tab, user=f"{user:.0f}")
    expect(tab.page.locator(".key", has_text=f"user {user:.0f}")).to_have_count(2)


def test_a_click_follows_a_user_and_the_scrubber_and_a_failure_move_every_plot(open_tab):
    tab = open_tab("tab=block&receivers=separate,turbo&versus=turbo&plots=users&max_blocks=16")
    x, y = (float(tab.plotted("users:points", column)[0]) for column in "xy")
    tab.tap("users", x, y)
    look(tab, user=f"{x:.0f}")
    expect(tab.page.locator(".key", has_text=f"user {x:.0f}")).to_have_count(2)
    tab.page.get_by_role("slider", name="Iteration").fill("1")
    look(tab, iteration="1")
    expect(tab.page.get_by_text(re.compile("blocks in all · done"))).to_be_visible()
    tab.click("Find a failure")
    eventually(tab, lambda: "block" in address(tab))
    look(tab, iteration=None, user=None)
    eventually(tab, lambda: set(map(str, tab.plotted("users:points", "label"))) & {"not decoded", "missed"})
    assert set(map(str, tab.plotted("users/versus:points", "label"))) <= {"decoded", "false alarm"}


@pytest.mark.slow
def test_pin_share_and_a_link_without_controls(open_tab):
    tab = open_tab("max_blocks=8")
    tab.click("Pin")
    tab.slider("Antennas").get_by_role("slider").press("ArrowRight")
    expect(tab.page.get_by_text("pinned, faint: antennas = 16")).to_be_visible()
    tab.click("Share")
    expect(tab.page.get_by_role("img", name="QR code of the link")).to_be_visible()
    bare = open_tab(tab.page.get_by_label("Without controls").input_value().partition("?")[2])
    assert address(bare)["antennas"] == "17"
    assert [each.inner_text() for each in bare.page.get_by_role("button").all() if each.is_visible()] == ["⤢"] * 4
    tab.page.keyboard.press("Escape")
    tab.click("Undo")
    look(tab, antennas=None)


@pytest.mark.slow
def test_a_lesson_of_ones_own_stays_text_and_works_from_disk_with_no_network(open_tab, browser, tmp_path):
    nasty = "</script><img src=x onerror=alert(1)>"
    lesson = f"""
        title = "{nasty}"
        preset = "link/uncoded"
        set = {{ plots = ["constellation", "curve"], controls = ["ebn0_db"], sweep = {{ ebn0_db = [0, 6] }} }}
        [[step]]
        text = "{nasty}"
        question = "Which?"
        choices = ["One", "Two"]
        answer = 2
        reveal = "That one."
    """
    tab = open_tab("max_blocks=8")
    tab.upload("lesson", "mine.toml", lesson.encode("utf-16"))
    expect(tab.page.get_by_text(nasty, exact=True)).to_have_count(2)
    (tmp_path / "lesson.html").write_bytes(tab.download("html"))

    page, troubles = browser.new_page(offline=True), []
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or troubles.append(request.url))
    page.on("pageerror", troubles.append)
    page.on("console", lambda message: troubles.append(message.text))
    page.goto((tmp_path / "lesson.html").as_uri())
    expect(page.get_by_text(nasty, exact=True)).to_have_count(2)
    expect(page.get_by_text("precomputed", exact=True)).to_be_visible()
    page.get_by_role("button", name="Two").click()
    expect(page.get_by_text("Yes. That one.")).to_be_visible()
    before = page.locator("img").first.get_attribute("src"), page.locator("table").inner_text()
    page.get_by_role("slider").fill("0")
    assert not np.any(
        np.equal(before, (page.locator("img").first.get_attribute("src"), page.locator("table").inner_text()))
    )
    page.wait_for_function("document.images.length == 2 && [...document.images].every(image => image.naturalWidth)")
    assert troubles == []
