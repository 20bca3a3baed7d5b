import os
import subprocess
import sys

PROGRAM = """
from grantfree.base.jit import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), sum(double.stats.cache_hits.values()))
"""


def test_kernels_are_cached_when_neither_the_installation_nor_the_home_can_be_written(tmp_path):
    # A file where each cache folder would go blocks root too, which permissions would not.
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "__pycache__").touch()
    (tmp_path / "home").touch()
    (tmp_path / "tmp").mkdir()
    home = str(tmp_path / "home")
    environment = os.environ | {"HOME": home, "XDG_CACHE_HOME": home, "TMPDIR": str(tmp_path / "tmp")}
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, str(tmp_path / "program.py")]
    outputs = [subprocess.check_output(command, env=environment, text=True).split() for _ in range(2)]
    assert outputs == [["42", "0"], ["42", "1"]]


def test_a_kernel_is_compiled_again_after_damage_or_a_change_to_what_it_inlines(tmp_path):
    inner = "from grantfree.base.jit import inlined\nSTEP = {}\n@inlined\ndef more(x):\n    return x + STEP\n"
    (tmp_path / "inner.py").write_text(inner.format(0))
    (tmp_path / "program.py").write_text(
        PROGRAM.replace("2 * x", "2 * more(x)").replace("\n@", "from inner import more\n@")
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}

    def answer_and_hits():
        return subprocess.check_output([sys.executable, tmp_path / "program.py"], env=environment, text=True).split()

    assert (answer_and_hits(), answer_and_hits()) == (["42", "0"], ["42", "1"])
    [index], [code] = ((tmp_path / "cache").rglob(f"*.{ending}") for ending in ("nbi", "nbc"))
    content = bytearray(code.read_bytes())
    content[len(content) // 2] ^= 1
    code.write_bytes(content)
    assert answer_and_hits() == ["42", "0"]
    index.write_bytes(b"")
    assert (answer_and_hits(), answer_and_hits()) == (["42", "0"], ["42", "1"])
    (tmp_path / "inner.py").write_text(inner.format(1))
    assert answer_and_hits() == ["44", "0"]
    index.unlink()
    index.mkdir()  # so that nothing can be written there
    assert answer_and_hits() == ["44", "0"]
