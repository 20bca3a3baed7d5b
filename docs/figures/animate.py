"""Records dashboard.gif from the real page: `python -m docs.figures.animate`, with the test extra and Chromium.

Any flags go to `grantfree serve`.
"""

import io
import sys
from pathlib import Path

from PIL import Image

from grantfree.experiments.documents import opens_at
from grantfree_app.dashboard.state.state import FIRST_SYSTEM
from tests.browser.driver import Tab, chromium, serving

USERS = (7, 8, 10, 12, 10, 8)


def main() -> None:
    frames, milliseconds = [], []
    with serving(*sys.argv[1:]) as server, chromium() as browser:
        tab = Tab(browser, server.url, f"preset={opens_at(FIRST_SYSTEM)}&max_blocks=100")

        def shoot(duration: int) -> None:
            tab.page.locator("input:focus").blur()  # or its tooltip would cover the page
            tab.page.wait_for_timeout(1000)
            tab.wait_until_drawn()
            tab.page.get_by_text("blocks in all · done").wait_for()
            tab.page.wait_for_timeout(1000)
            frames.append(Image.open(io.BytesIO(tab.page.screenshot())).convert("RGB"))
            milliseconds.append(duration)

        for users in USERS:
            tab.slider("Active users").get_by_role("slider").fill(str(users))
            shoot(700)
        scrubber = tab.page.get_by_role("slider", name="Iteration")
        for iteration in range(1, int(scrubber.get_attribute("max")) + 1):
            scrubber.fill(str(iteration))
            shoot(600)
    first, *rest = (frame.quantize(255, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE) for frame in frames)
    first.save(
        Path(__file__).with_name("dashboard.gif"), save_all=True, append_images=rest, duration=milliseconds, loop=0
    )


if __name__ == "__main__":
    main()
