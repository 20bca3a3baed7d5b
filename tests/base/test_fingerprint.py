import shutil

from grantfree.base import fingerprint


def test_moving_a_file_keeps_stored_results_and_editing_one_does_not(tmp_path, monkeypatch):
    package = shutil.copytree(fingerprint._PACKAGE, tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(fingerprint, "_PACKAGE", package)
    before = fingerprint.fingerprint.__wrapped__("link")
    moved = (package / "phy/signals.py").rename(package / "world/noise.py")
    for file in package.rglob("*.py"):
        file.write_bytes(file.read_bytes().replace(b"phy.signals import", b"world.noise import"))
    assert fingerprint.fingerprint.__wrapped__("link") == before
    moved.write_bytes(moved.read_bytes().replace(b"0.5", b"0.6"))
    assert fingerprint.fingerprint.__wrapped__("link") != before
