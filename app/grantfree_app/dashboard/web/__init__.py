"""The scripts and styles that go to the browser."""

from pathlib import Path


def asset(name: str) -> str:
    return (Path(__file__).parent / name).read_text(encoding="utf-8")
