"""The tree shows the design. Import-linter holds its order."""

import ast
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parent.parent
MODULES = [path for top in ("app", "engine") for path in (ROOT / top).rglob("*.py") if "systems" not in path.parts]


def test_no_folder_holds_more_than_14_modules():
    sizes = Counter(path.parent for path in MODULES if path.name != "__init__.py")
    assert sizes
    assert {str(folder): size for folder, size in sizes.items() if size > 14} == {}


def test_no_two_classes_share_a_name():
    nodes = (node for path in MODULES for node in ast.parse(path.read_text(encoding="utf-8")).body)
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
    assert "State" in names
