"""The example notebook, in a real kernel."""

from pathlib import Path
from time import monotonic, sleep

import nbformat
import psutil
import pytest
from nbclient import NotebookClient

AFTERWARDS = """
import psutil, urllib.request
assert "loudness" in link and urllib.request.urlopen(link).status == 200, link
print(*(each.pid for each in psutil.Process().children() if "grantfree_app.commands.embedded" in each.cmdline()))
"""


class Watching(NotebookClient):
    def process_message(self, message, *rest):
        if message["msg_type"] == "update_display_data":
            self.updates.append(message["content"]["data"]["text/html"])
        return super().process_message(message, *rest)


@pytest.mark.slow
def test_the_example_shows_progress_results_and_a_dashboard_that_ends_with_the_kernel(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    notebook = nbformat.read(Path(__file__).parents[1] / "docs/examples/notebook.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_code_cell(AFTERWARDS))
    client = Watching(notebook, timeout=600, resources={"metadata": {"path": str(tmp_path)}})
    client.updates = []
    client.execute()
    shown = [out.get("data", {}).get("text/html", "") for cell in notebook.cells for out in cell.get("outputs", [])]
    assert any("<progress" in each and "<img" in each for each in client.updates)
    assert any("<img" in each and "<table" in each and "separate" in each for each in shown)
    assert any(each.startswith('<iframe src="http://127.0.0.1:') for each in shown)
    assert b"%PDF" in (tmp_path / "bler.pdf").read_bytes()
    server, deadline = int(notebook.cells[-1].outputs[0].text), monotonic() + 60
    while psutil.pid_exists(server) and psutil.Process(server).status() != psutil.STATUS_ZOMBIE:
        assert monotonic() < deadline
        sleep(0.1)
