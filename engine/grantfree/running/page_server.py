"""The dashboard for a notebook: a server in a process of its own, so that a busy kernel never freezes the page."""

import atexit
import pickle
import subprocess
import sys
import tempfile
from typing import IO

from grantfree.base.errors import InputError, WorkerError
from grantfree.experiments import plugins
from grantfree.experiments.documents import to_document
from grantfree.experiments.experiment import ExperimentPlan

REFUSED = "Error: "
_running: list[tuple["subprocess.Popen[bytes]", IO[bytes]]] = []


def start_page(experiment: ExperimentPlan, **options: object) -> str:
    """The link to the experiment. The server replaces an earlier one, and ends when this process does."""
    request = plugins.every_plugin(), to_document(experiment), _own_files(experiment), options
    stop_page()
    log = tempfile.TemporaryFile()  # noqa: SIM115
    command = [sys.executable, "-P", "-m", "grantfree_app.commands.embedded"]
    # In a session of its own, since interrupting a kernel interrupts its whole process group.
    server = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, start_new_session=True
    )
    _running.append((server, log))
    assert server.stdin
    assert server.stdout
    pickle.dump(request, server.stdin)
    server.stdin.flush()
    for line in map(bytes.decode, server.stdout):
        if line.startswith("http://"):
            return line.strip()
        if line.startswith(REFUSED):
            raise InputError(line.removeprefix(REFUSED).strip())
    log.seek(0)
    raise WorkerError(f"The dashboard did not start.\n{log.read().decode(errors='replace')[-2000:]}")


def _own_files(experiment: ExperimentPlan) -> dict[str, str]:
    """By name. Each is a name that carries its file's content."""
    values = [*experiment.scenario.values(), *(value for each in experiment.sweep.values() for value in each)]
    return {str(value): value for value in values if isinstance(value, str) and type(value) is not str}


@atexit.register
def stop_page() -> None:
    while _running:
        server, log = _running.pop()
        with log:
            server.communicate()  # the end of its input stops it
