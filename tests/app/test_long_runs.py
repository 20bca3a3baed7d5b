"""The command as a process: killed, interrupted, two at once, and on a real Dask cluster on loopback."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import BrokenExecutor, Future
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from queue import SimpleQueue
from types import SimpleNamespace

import psutil
import pytest

import grantfree
from grantfree.base.errors import InputError
from grantfree.running import cluster as cluster_module
from grantfree.running.store import ResultStore
from tests.relay import Relay

pytestmark = pytest.mark.xdist_group("run")
RUN = "run coded-mimo/lecture --receivers separate,slow --sweep active_users=8,14 --set code=mine.txt --format json"
RUN += " --stop max_blocks=100 --stop error_blocks=50 --plugin slow.py"
SLOW = """
import time
import grantfree
from grantfree.systems.coded_mimo import settings, receivers

@grantfree.receiver("coded-mimo", settings=settings.Covariance)
def slow(block, settings):
    time.sleep(0.02)  # so that a run can be caught halfway on any machine
    yield from receivers.covariance(block, settings)
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With a user's receiver and a user's code, which no worker of the cluster has in its own folder."""
    from grantfree.phy.ldpc import regular_code

    folder = tmp_path_factory.mktemp("user")
    (folder / "slow.py").write_text(SLOW)
    (folder / "mine.txt").write_text(
        "\n".join("".join(map(str, row)) for row in regular_code(300, 150).checks.toarray())
    )
    return folder


@contextmanager
def process(*command, **options):
    with subprocess.Popen([sys.executable, "-m", *map(str, command)], text=True, **options) as started:
        try:
            yield started
        finally:
            started.kill()


def running(folder, *flags, command=RUN):
    return process(
        "grantfree_app", *command.split(), *flags, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )


def rows(started, status=0):
    out, error = started.communicate(timeout=300)
    assert started.returncode == status, error
    return [{**row, "seconds_per_block": None} for row in json.loads(out)["rows"]]


def stored_blocks(path, started):
    """Waits for the first."""
    while started.poll() is None:
        with suppress(InputError), closing(ResultStore(path, pytest.fail, writing=False)) as store:
            if runs := store.runs():
                return runs[0].blocks
        time.sleep(0.05)
    pytest.fail(started.communicate()[1])


@pytest.fixture(scope="module")
def expected(folder):
    with running(folder, "--workers", 1, "--no-store") as started:
        found = rows(started)
    assert {(row["stopped_by"], row["failed_blocks"]) for row in found} == {("max_blocks", 0), ("error_blocks", 0)}
    return found


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_counts_also_as_two_processes_on_one_store(folder, expected, tmp_path):
    flags = "--store", tmp_path / "store", "--workers"
    with running(folder, *flags, 1) as started:
        assert stored_blocks(tmp_path / "store", started) < sum(row["blocks"] for row in expected)
    with running(folder, *flags, 2) as first, running(folder, *flags, 1) as second:
        assert rows(first) == rows(second) == expected


@pytest.mark.slow
def test_no_process_outlives_a_killed_run_and_piped_text_is_utf_8(folder, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    assert "λ".encode() in subprocess.check_output([sys.executable, "-m", "grantfree_app", "list"])
    with running(folder, "--store", tmp_path / "store", "--workers", 1) as started:
        stored_blocks(tmp_path / "store", started)
        family = psutil.Process(started.pid).children(recursive=True)
    deadline = time.monotonic() + 60
    while alive := [each for each in psutil.wait_procs(family, 0.2)[1] if each.status() != psutil.STATUS_ZOMBIE]:
        assert time.monotonic() < deadline, alive
    assert len(family) >= 2


@pytest.fixture
def _in_the_foreground():
    """A shell's background job ignores Ctrl-C, and so would every process that it starts."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("_in_the_foreground")
def test_ctrl_c_prints_what_there_is(folder, tmp_path):
    with running(
        folder, "--store", tmp_path / "store", command="run link/uncoded --blocks 1e9 --format json"
    ) as started:
        blocks = stored_blocks(tmp_path / "store", started)
        started.send_signal(signal.SIGINT)
        found = rows(started, 130)
    assert {row["stopped_by"] for row in found} == {"interrupted"}
    assert sum(row["blocks"] for row in found) >= blocks > 0


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address, and a function that starts a worker."""
    pytest.importorskip("distributed")
    quiet = {"cwd": tmp_path, "stderr": subprocess.DEVNULL}
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    with ExitStack() as stack:
        file = tmp_path / "scheduler.json"
        stack.enter_context(
            process("distributed.cli.dask_scheduler", *local, "--port", 0, "--scheduler-file", file, **quiet)
        )
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            time.sleep(0.05)
        address = json.loads(file.read_text())["address"]

        def worker(**environment):
            command = "distributed.cli.dask_worker", address, *local, "--nthreads", 1, "--no-nanny"
            environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"} | environment
            return stack.enter_context(process(*command, **quiet, env=environment))

        yield address, worker


@pytest.fixture
def relay(cluster):
    with closing(Relay(int(cluster[0].rpartition(":")[2]))) as opened:
        yield opened


@pytest.mark.slow
def test_a_cluster_survives_a_killed_worker_and_a_reset_and_prints_what_it_has_when_lost(
    folder, expected, cluster, relay, tmp_path
):
    victim, _ = cluster[1](), cluster[1]()
    flags = "--scheduler", f"127.0.0.1:{relay.port}", "--store"
    with running(folder, *flags, tmp_path / "store") as started:
        assert stored_blocks(tmp_path / "store", started) < sum(row["blocks"] for row in expected)
        psutil.Process(victim.pid).kill()
        relay.reset()
        assert rows(started) == expected
    with running(folder, *flags, tmp_path / "other", command="run link/uncoded --blocks 1e9 --format json") as started:
        blocks = stored_blocks(tmp_path / "other", started)
        relay.close()
        assert sum(row["blocks"] for row in rows(started, 1)) >= blocks > 0


def test_a_task_that_keeps_killing_its_worker_is_given_again_and_another_dask_is_refused():
    distributed = pytest.importorskip("distributed")

    class Killed:
        def result(self):
            raise distributed.KilledWorker("task", SimpleNamespace(address="there"), 3)

    cluster_module._settle(ours := Future(), Killed())
    assert isinstance(ours.exception(), BrokenExecutor)
    here, there = ({"packages": {"python": "3.11.2", "dask": v, "distributed": v}} for v in ("2026.11", "2025.1"))
    client = SimpleNamespace(
        get_versions=lambda: {"client": here, "scheduler": here, "workers": {"tcp://there": there}}
    )
    with pytest.raises(InputError, match=r"there has Python 3\.11, dask 2025\.1"):
        cluster_module.ClusterWorkers._require_our_dask(SimpleNamespace(_client=client))


@pytest.mark.slow
def test_a_mix_of_processors_is_reported(cluster):
    address, worker = cluster
    worker(), worker(NUMBA_CPU_NAME="generic")
    said = SimpleQueue()
    with closing(cluster_module.ClusterWorkers(address, said.put)):
        while "different processors" not in (message := said.get(timeout=120)):
            pass
    assert "generic" in message


@pytest.mark.slow
def test_a_worker_with_other_algorithms_is_reported(folder, cluster, tmp_path):
    address, worker = cluster
    copy = shutil.copytree(Path(grantfree.__file__).parent, tmp_path / "other/grantfree")
    with (copy / "phy/crc.py").open("a") as file:
        file.write("EDITED = True\n")
    worker(PYTHONPATH=str(copy.parent))
    with running(folder, "--scheduler", address, "--no-store") as started:
        error = started.communicate(timeout=120)[1]
    assert started.returncode
    assert "Install the same" in error
    assert "Traceback" not in error


@pytest.mark.slow
def test_an_unreachable_scheduler_is_reported(folder):
    pytest.importorskip("distributed")
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with running(folder, "--scheduler", f"127.0.0.1:{unheard.getsockname()[1]}", "--no-store") as started:
            error = started.communicate(timeout=60)[1]
    assert (started.returncode, error.count("\n")) == (2, 1)
    assert "Cannot reach a Dask scheduler" in error
