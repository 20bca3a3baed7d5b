"""What scheduling and storing cost, how two workers scale, and whether memory stays flat."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from grantfree.experiments.documents import load_preset
from grantfree.running.runner import Runner, facilities

WORK = load_preset("coded-mimo/lecture")
TASKS = 1500


def main():
    one, two = (timed(workers) for workers in (1, 2))
    print(f"two workers against one: {one / two:.2f} times as fast")
    small, large = (peak_megabytes(blocks) for blocks in (10**3, 10**6))
    for part, few, many in zip(("the command", "a worker"), small, large, strict=True):
        print(f"peak memory of {part}: {few:.0f} MB at 10^3 blocks, {many:.0f} MB at 10^6")
    task_cost("local workers", workers=2, scheduler=None)
    with dask_cluster() as cluster:
        task_cost("Dask", workers=None, scheduler=cluster.scheduler_address)


def timed(workers):
    """Wall-clock seconds, once the workers have started."""
    with (
        tempfile.TemporaryDirectory() as folder,
        facilities(workers=workers, scheduler=None, store=Path(folder), warn=print) as means,
    ):
        runner = Runner(*means)
        runner.run(WORK.with_seed(0).with_blocks(16))
        began, own = time.perf_counter(), time.process_time()
        runner.run(WORK.with_blocks(200))
        wall, own = time.perf_counter() - began, time.process_time() - own
    share = own / (workers * wall)
    print(f"{workers} of them, {wall:.1f} s: scheduling and storing take {share:.1%} of the workers' time", flush=True)
    return wall


def peak_megabytes(blocks):
    """Of the command and of its largest worker, at a point where most blocks have errors."""
    with tempfile.TemporaryDirectory() as folder:
        flags = f"run link/uncoded --set ebn0_db=2 --set data_length=24 --workers 2 --blocks {blocks} --store {folder}"
        command = psutil.Popen(
            [sys.executable, "-m", "grantfree_app", *flags.split()],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        own = worker = 0
        while command.poll() is None:
            try:
                own = max(own, command.memory_info().rss)
                worker = max([worker, *(child.memory_info().rss for child in command.children())])
            except psutil.NoSuchProcess:
                pass
            time.sleep(0.05)
    return own / 1e6, worker / 1e6


def task_cost(label, **where):
    """This process's time for each task. With Dask that includes its scheduler, which runs here too."""
    experiment = load_preset("link/uncoded").with_sweep({"ebn0_db": range(10)}).with_blocks(TASKS // 10)
    with facilities(**where, store=False, warn=print) as (scheduler, _):
        runner = Runner(scheduler, task_seconds=0)  # one block a task
        runner.run(experiment.with_seed(0).with_blocks(4))
        began = time.process_time()
        runner.run(experiment)
        cost = (time.process_time() - began) / TASKS
    print(f"{label}, {TASKS} tasks: {cost * 1e3:.2f} ms each, so tasks of 0.3 s can feed {0.3 / cost:.0f} workers")


def dask_cluster():
    from distributed import LocalCluster

    return LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
