import json

import pytest

from tests.browser.driver import address, eventually

pytestmark = pytest.mark.xdist_group("browser")


def test_the_curves_tab_fills_in_a_search_and_saves_it(open_tab):
    tab = open_tab("preset=link/uncoded&tab=curves&metric=bler&target=0.5&max_blocks=48&sweep=data_length:24,96")
    tab.choose("Search for", "ebn0_db")
    tab.page.get_by_text("searched with up to 48 blocks per point").wait_for()
    eventually(tab, lambda: address(tab).get("required") == "ebn0_db")
    drawn = [float(y) for y in tab.plotted("curve:points", "y")]
    assert drawn == pytest.approx([2.59, 4.76], abs=0.6)  # where 24 and 96 bits of BPSK are all right half the time
    assert [each["estimate"] for each in json.loads(tab.download("json"))["answers"]] == pytest.approx(drawn)
