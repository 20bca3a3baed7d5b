"""Each runs in a process of its own, since a registered receiver stays registered."""

import json
import subprocess
import sys

import pytest

PLUGIN = """
import grantfree
from grantfree.systems.link import Estimate
from helper import SIGN

@grantfree.receiver("link")
def mine(block, settings):
    llrs = SIGN * block.received.real
    yield Estimate(symbols=(llrs < 0) * 1, channel_llrs=llrs, payload_llrs=llrs)
"""
RUN = "run link/uncoded --sweep none --blocks 3 --workers 1 --format json --store store --receivers mine"


@pytest.fixture
def grantfree(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    (tmp_path / "mine.py").write_text(PLUGIN)
    (tmp_path / "helper.py").write_text("SIGN = 1")

    def run(command):
        return subprocess.run(
            [sys.executable, "-m", "grantfree_app", *command.split()], cwd=tmp_path, capture_output=True, text=True
        )

    return run


def row(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)["rows"][0]


@pytest.mark.slow
def test_editing_a_module_that_a_plugin_imports_starts_afresh_and_an_error_shows_its_traceback(grantfree, tmp_path):
    assert row(grantfree(f"{RUN} --plugin mine.py"))["metrics"]["ber"]["value"] < 0.1
    (tmp_path / "helper.py").write_text("SIGN = None")
    done = grantfree(f"{RUN} --plugin mine.py")
    assert row(done)["failed_blocks"] == 3
    assert 'mine.py", line 8, in mine\n    llrs = SIGN * block.received.real' in done.stderr


def test_an_installed_package_is_found_by_its_entry_point(grantfree, tmp_path):
    (folder := tmp_path / "mine-1.0.dist-info").mkdir()
    (folder / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1.0\n")
    (folder / "entry_points.txt").write_text("[grantfree.receivers]\nmine = mine\n")
    assert row(grantfree(RUN))["metrics"]["ber"]["value"] < 0.1


@pytest.mark.parametrize(
    ("source", "cause"),
    [("1 / 0", "ZeroDivisionError"), (PLUGIN.replace("yield", "return"), "must yield"), ("", "registers no receiver")],
    ids=["raises", "returns", "empty"],
)
def test_a_plugin_that_cannot_be_used_is_refused(grantfree, tmp_path, source, cause):
    (tmp_path / "mine.py").write_text(source)
    done = grantfree("list --plugin mine.py")
    assert (done.returncode, cause in done.stderr) == (2, True), done.stderr
