import json
import re
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect
from tornado.httpclient import HTTPClientError, HTTPRequest
from tornado.ioloop import IOLoop
from tornado.websocket import websocket_connect

from grantfree.phy.ldpc import regular_code
from grantfree_app.cli import main
from tests.browser.driver import Tab, address, eventually, serving

pytestmark = pytest.mark.xdist_group("browser")
CODE = "\n".join(" ".join(map(str, row)) for row in regular_code(200, 100).checks.toarray()).encode()
PLUGIN = """
import grantfree
from grantfree.systems.link import Estimate

@grantfree.receiver("link")
def mine(block, settings):
    llrs = -block.received.real  # nearly always wrong, so that its curve is like no other
    yield Estimate(symbols=(llrs < 0) * 1, channel_llrs=llrs, payload_llrs=llrs)
"""


@pytest.mark.slow
def test_an_uploaded_code_runs_travels_by_link_and_is_saved_with_the_experiment(open_tab, tmp_path, capsys):
    tab = open_tab("max_blocks=8&receivers=separate&plots=curve")
    tab.upload("code", "mine.txt", CODE[:-30])
    expect(tab.page.get_by_role("dialog")).to_contain_text("mine.txt: Line 100 has 185 entries")
    tab.upload("code", "mine.txt", CODE)
    eventually(tab, lambda: address(tab).get("data_length") == "100")
    other = open_tab(tab.page.url.partition("?")[2])
    expect(other.page.get_by_text(re.compile("blocks in all · done"))).to_be_visible()
    shown = json.loads(other.download("json"))["rows"]
    (tmp_path / "saved.toml").write_bytes(other.download("toml"))
    (tmp_path / "mine.txt").write_bytes(CODE)
    assert tomllib.loads((tmp_path / "saved.toml").read_text())["scenario"]["code"] == "mine.txt"
    main(["run", str(tmp_path / "saved.toml"), "--workers", "1", "--format", "json"])
    assert [row["metrics"] for row in json.loads(capsys.readouterr().out)["rows"]] == [row["metrics"] for row in shown]


def test_uploaded_curves_and_experiments_stay_text_and_cannot_name_a_file_on_the_server(open_tab, tmp_path):
    tab = open_tab("preset=link/uncoded&max_blocks=8")
    tab.upload("curves", "<b>x</b>.csv", "Eb/N0;<img src=x>;other\n1;0,25;0,5\n3;0,125;0,4".encode("utf-16"))
    expect(tab.page.locator(".key", has_text="<img src=x>")).to_be_visible()
    eventually(tab, lambda: {0.25, 0.125, 0.4} <= set(map(float, tab.plotted("curve:points", "y"))))
    tab.click("Open")
    tab.page.get_by_label("y", exact=True).select_option("3")
    expect(tab.page.locator(".key", has_text="<img src=x>")).to_have_count(0)
    tab.click("Close")
    expect(tab.page.get_by_role("dialog")).to_have_count(0)
    assert b"other" in tab.download("svg:curve")

    (tmp_path / "secret.txt").write_bytes(CODE)
    tab.click("Close")
    expect(tab.page.get_by_role("dialog")).to_have_count(0)
    tab.upload("experiment", "e.toml", f'system = "link"\n[scenario]\ncode = "{tmp_path / "secret.txt"}"'.encode())
    expect(tab.page.get_by_role("dialog")).to_contain_text("built in or uploaded")
    tab.upload("experiment", "e.toml", b'system = "Link"\ntitle = "<i>Mine</i>"\n[stop]\nmax_blocks = 1e1')
    expect(tab.page.get_by_text("<i>Mine</i>")).to_be_visible()
    eventually(tab, lambda: address(tab).get("max_blocks") == "10")


def test_a_websocket_from_another_site_is_refused(server):
    def connect(origin):
        request = HTTPRequest(f"{server.url.replace('http', 'ws')}ws", headers={"Origin": origin})
        return IOLoop().run_sync(lambda: websocket_connect(request))

    with ThreadPoolExecutor(1) as thread, pytest.raises(HTTPClientError, match="403"):
        thread.submit(connect, "http://elsewhere.example").result()


@pytest.mark.slow
def test_the_page_shows_what_a_run_has_stored_without_simulating(browser, tmp_path):
    store = ["--store", str(tmp_path / "store"), "--workers", "1"]
    main(["run", "link/uncoded", "--blocks", "321", *store])
    with serving(*store) as server:
        tab = Tab(browser, server.url, "preset=link/uncoded&max_blocks=100&paused=true")
        expect(tab.page.get_by_text("1,926 blocks")).to_be_visible()
        expect(tab.page.get_by_role("cell", name="321", exact=True)).to_be_visible()
        tab.page.close()


@pytest.mark.slow
def test_a_result_opens_without_the_plugin_that_made_it(open_tab, tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    run = "run link/uncoded --blocks 3 --workers 1 --no-store --plugin mine.py --receivers mine --out r.json"
    subprocess.run([sys.executable, "-m", "grantfree_app", *run.split()], cwd=tmp_path, check=True)
    saved = (tmp_path / "r.json").read_bytes()
    rates = [row["metrics"]["ber"]["value"] for row in json.loads(saved)["rows"]]
    tab = open_tab("max_blocks=4&plots=curve")
    tab.upload("experiment", "r.json", saved)
    expect(tab.page.locator(".key", has_text=re.compile("mine, from the file", re.IGNORECASE))).to_be_visible()
    assert min(rates) > 0.5
    eventually(tab, lambda: set(rates) <= set(map(float, tab.plotted("curve:points", "y"))))


@pytest.mark.slow
def test_a_base_matrix_asks_for_its_lifting_size_and_a_figure_takes_the_authors_words(open_tab):
    tab = open_tab("preset=link/ldpc&max_blocks=8&plots=curve")
    tab.upload("code", "base.txt", b"0 2 1 0 -1\n1 4 3 0 0")
    expect(tab.page.get_by_role("dialog")).to_contain_text("give its lifting size in the field")
    tab.page.get_by_label("Its lifting size").fill("7")
    tab.upload("code", "base.txt", b"0 2 1 0 -1\n1 4 3 0 0")
    expect(tab.page.get_by_text("n = 35, k = 21")).to_be_visible()
    tab.click("Export")
    tab.page.get_by_text("Options of the figures").click()
    tab.page.get_by_label("Title", exact=True).fill("My own title")
    tab.choose("Width", "page")
    figure = tab.download("svg:curve")
    assert b"My own title" in figure
    assert b'width="515.52pt"' in figure
