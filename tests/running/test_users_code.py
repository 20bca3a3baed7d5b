"""Users' code in real processes: what is stored for it is true, and its slips stay its own."""

import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

FAULTY = Path(__file__).with_name("faulty_receivers.py")
ONE_POINT = "run coded-mimo/lecture --sweep none --workers 1 --format json"
RECEIVER = """
import grantfree
from grantfree.systems.link import Estimate

class Settings(grantfree.Parameters):
    scale = grantfree.number(1, "Scale", "Of the LLRs.", bounds=(0, 9), step=1)

@grantfree.receiver("link", label="My own", settings=Settings)
def mine(block, settings):
    import helper
    llrs = helper.sign() * SIGN * settings.scale * block.received.real
    yield Estimate(symbols=(llrs < 0) * 1, channel_llrs=llrs, payload_llrs=llrs)
"""
BER = """
def ber():
    result = grantfree.load("link/uncoded").receivers("mine").sweep().run(blocks=2, workers=1, store="store")
    result.save("result.json")
    print(*result.table().iloc[0][["ber", "seconds_per_block"]])
"""


@pytest.fixture
def python(tmp_path):
    def run(*arguments, status=0):
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
        done = subprocess.run(
            [sys.executable, *map(str, arguments)], cwd=tmp_path, capture_output=True, encoding="utf-8", env=environment
        )
        assert done.returncode == status, done.stderr
        assert "grantfree_app/cli.py" not in done.stderr
        return done

    return run


@pytest.fixture
def command(python):
    return lambda line, *more, **options: python("-m", "grantfree_app", *line.split(), *more, **options)


def rows(done):
    return {row["receiver"]: row | {"seconds_per_block": 0, "difference": 0} for row in json.loads(done.stdout)["rows"]}


@pytest.mark.slow
def test_edited_code_runs_again_unchanged_code_resumes_and_a_result_opens_without_it(python, command, tmp_path):
    (tmp_path / "helper.py").write_text("def sign(): return +1")
    edits = """
        SIGN = 1; ber()
        SIGN = -1; ber()
        open("helper.py", "w").write("def sign(): return -1"); ber()
    """
    runs = [line.split() for line in python("-c", RECEIVER + BER + textwrap.dedent(edits)).stdout.splitlines()]
    assert [float(ber) > 0.5 for ber, _ in runs] == [False, True, False]
    (tmp_path / "helper.py").write_text("# A comment.\ndef sign():\n    return -1\n")
    assert python("-c", f"# Restarted.\n{BER}{RECEIVER}SIGN = -1; ber()").stdout.split() == runs[2]  # its time too

    [run] = json.loads(command("store list --store store --format json").stdout)["runs"][-1:]
    assert rows(command(f"store export {run['id']} --store store --format json")).keys() == {"mine"}
    command("show result.json --out result.csv --plot result.svg")
    assert "My own" in (tmp_path / "result.svg").read_text(encoding="utf-8")
    assert "its code is needed" in command("run result.json", status=2).stderr


@pytest.mark.slow
def test_a_reloaded_module_runs_again(python, tmp_path):
    (tmp_path / "helper.py").write_text("def sign(): return 1")
    (tmp_path / "module.py").write_text(f"{RECEIVER}SIGN = -1")
    edit = "ber(); open('module.py', 'a').write('\\nSIGN = 1'); importlib.reload(module); ber()"
    found = python("-c", f"import importlib, grantfree, module{BER}{edit}").stdout.split()
    assert float(found[0]) > 0.5 > float(found[2])


def test_each_slip_is_named_with_its_block_and_costs_the_others_nothing(command):
    causes = {
        "inplace": "block 0: It changed block.received_pilots, which other receivers are given too. Copy the array",
        "column-channels": "block 0: Its estimate.channels has the shape (64, 1), and must have (64, 16).",
        "column-scores": "block 0: Its estimate.activity.belief has the shape (64, 1), and must have (64,).",
        "crashes": "block 35: It took its process down (Segmentation fault).",
        "exits": "block 0: Traceback",
    }
    run = f"{ONE_POINT} --store store --blocks 40 --receivers"
    done = command(f"{run} {','.join(causes)},separate --plugin", FAULTY)
    for name, cause in causes.items():
        assert f"{name} failed on some blocks, which count as lost. On {cause}" in done.stderr
    assert "SystemExit: bad configuration" in done.stderr
    assert [row["failed_blocks"] for row in rows(done).values()] == [40, 40, 40, 1, 40, 0]
    assert (
        rows(done)["separate"] == rows(command(f"{ONE_POINT} --no-store --blocks 40 --receivers separate"))["separate"]
    )


@pytest.mark.slow
def test_a_hang_ends_at_the_time_limit_and_is_no_lost_block(command):
    rules = "--stop max_seconds=2 --stop max_blocks=20"
    done = command(f"{ONE_POINT} --no-store {rules} --receivers hangs,separate --plugin", FAULTY)
    assert "hangs hangs on block 0" in done.stderr
    assert [(row["blocks"], row["stopped_by"]) for row in rows(done).values()] == [
        (0, "max_seconds"),
        (20, "max_blocks"),
    ]


@pytest.mark.parametrize("trouble", ["raise MemoryError", "os.kill(os.getpid(), 9)"])
@pytest.mark.slow
def test_a_failure_of_the_machine_stops_with_its_cause_and_stores_nothing_wrong(command, tmp_path, trouble):
    (tmp_path / "helper.py").write_text(
        f"import os\ndef sign():\n    if os.path.exists('full'): {trouble}\n    return 1"
    )
    (tmp_path / "mine.py").write_text(f"{RECEIVER}SIGN = 1")
    (tmp_path / "full").touch()
    run = "run link/uncoded --sweep none --blocks 3 --workers 1 --format json --store store --plugin mine.py"
    done = command(run, status=1)
    assert "mine could not run on block 0, which is not counted" in done.stderr
    assert [row["blocks"] for row in rows(done).values()] == [3, 0]
    (tmp_path / "full").unlink()
    found = rows(command(run))
    assert found["mine"]["metrics"] == found["soft"]["metrics"]


@pytest.mark.slow
def test_a_users_channel_is_used_stored_under_its_code_and_checked(command, tmp_path):
    source = "import grantfree, numpy\n@grantfree.channel\ndef flat(random, users, antennas):\n    return {}"
    run = f"{ONE_POINT} --store store --blocks 3 --receivers separate --plugin mine.py --set fading=flat"

    def bler(channels):
        (tmp_path / "mine.py").write_text(source.format(channels))
        command(run, "--out", "result.json")
        return rows(command("show result.json --format json"))["separate"]["metrics"]["bler"]["value"]

    assert bler("numpy.exp(6.3j * random.random((users, antennas)))") < 0.5 < bler("numpy.ones((users, antennas))")
    (tmp_path / "mine.py").write_text(source.format("numpy.ones(antennas)"))
    assert "flat gave the shape (16,), and must give (12, 16)" in command(run, status=2).stderr
