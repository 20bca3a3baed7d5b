"""The docs' examples, run as they stand."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from grantfree.claims.quantity import Quantity
from grantfree.experiments.documents import from_document, parse_toml
from grantfree_app.dashboard.state.lesson import Bookmark
from grantfree_app.dashboard.state.library import Library
from grantfree_app.dashboard.state.links import at_step
from grantfree_app.dashboard.state.state import FIRST_PRESET, State
from grantfree_app.dashboard.teaching.lessons import parse_lesson
from tests.support import opened, value_of

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("*.md"), *sorted((ROOT / "docs").rglob("*.md"))]


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


@pytest.fixture
def python(tmp_path, monkeypatch):
    """Runs in an empty folder, with a store of its own."""
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # each worker takes seconds to start
    shutil.copytree(ROOT / "docs/examples", tmp_path / "docs/examples")

    def run(*arguments):
        done = subprocess.run([sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert "Traceback" not in done.stderr

    return run


@pytest.mark.parametrize(
    "page", ["command-line", "extending", "figures", "long-runs", "search", "stages", "teaching", "tutorial", "world"]
)
@pytest.mark.slow
def test_the_commands_work(python, page):
    commands = "".join(examples(f"docs/{page}.md", "sh")).splitlines()
    assert commands
    for command in commands:
        python("-m", "grantfree_app", *shlex.split(command)[1:])


@pytest.mark.slow
def test_the_python_examples_work_as_one_script(python, tmp_path):
    pages = "tutorial", "python", "stages", "world", "extending", "figures"
    (tmp_path / "script.py").write_text("\n".join(each for p in pages for each in examples(f"docs/{p}.md", "python")))
    python("script.py")
    assert (tmp_path / "bler.pdf").read_bytes().startswith(b"%PDF")
    assert "Turbo" in (tmp_path / "plots.html").read_text()


def test_the_experiment_the_link_and_the_lesson_open():
    experiment = from_document(parse_toml(examples("docs/files.md", "toml")[0].encode()))
    assert (experiment.value("path_loss"), experiment.stop["max_blocks"]) == ("equal", 2000)
    assert opened(re.search(r"/\?(\S+)", (ROOT / "docs/dashboard.md").read_text())[1])[1] == []
    reading = Bookmark(parse_lesson("mine", examples("docs/teaching.md", "toml")[0].encode()), 1, 0)
    check = dict(reading.step.checks[0])
    low, high = check.pop("within")
    assert (
        low < value_of(Quantity.of(at_step(State.of(FIRST_PRESET), reading, Library()).experiment, check)).value < high
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_between_pages_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        headings = re.findall("^#+ (.*)", target.read_text(), re.M) if anchor else []
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
