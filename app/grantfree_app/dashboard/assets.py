"""The scripts and styles that go to the browser."""

from pathlib import Path

_ROOT = Path(__file__).parent


def asset(*paths: str) -> str:
    return "\n".join((_ROOT / path).read_text(encoding="utf-8") for path in paths)


STYLE = asset(*(str(path) for room in ("parts", "files") for path in sorted((_ROOT / room).glob("*.css"))))
