"""Users' receivers run in a process of their own, one for each worker, so that a crash or a hang stays theirs."""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any

import psutil

from grantfree.base.errors import WorkerError
from grantfree.running.workers import ONE_THREAD, follow_parent

_LOOK_SECONDS = 0.1
_IDLE_SHARE = 0.02  # of a core


class Crash(WorkerError):  # noqa: N818
    """The process ended during `block`, which is None if it had not begun one."""

    def __init__(self, status: int, block: int | None) -> None:
        cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        super().__init__(f"It took its process down ({cause}).")
        self.block = block
        self.killed = status < 0 and -status in (signal.SIGKILL, signal.SIGTERM)
        """From outside, as when the machine's memory runs out."""


class Hang(WorkerError):  # noqa: N818
    def __init__(self, what: str, block: int) -> None:
        super().__init__(what)
        self.block = block


def call(function: Callable[..., Any], *arguments: Any, idle: float, busy: float = 0) -> Any:
    """`function` takes the keyword `starting`, and calls it with each block that it starts.

    A block hangs when it has used no processor for `idle` seconds, or has used `busy` seconds of it. 0 is no limit.
    """
    if not (sandbox := getattr(_own, "sandbox", None)) or sandbox.process.poll() is not None:
        sandbox = _own.sandbox = _Sandbox()
    try:
        succeeded, value = sandbox.answer((function, arguments), idle, busy)
    except BaseException:
        sandbox.close()
        raise
    if not succeeded:
        raise value
    return value


_own = threading.local()


class _Sandbox:
    def __init__(self) -> None:
        environment = os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)}
        command = [sys.executable, "-P", "-c", f"import {__name__} as sandbox; sandbox.serve({os.getpid()})"]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        self._watched = psutil.Process(self.process.pid)
        self._block: int | None = None
        self._answers = SimpleQueue[tuple[bool, Any] | None]()
        threading.Thread(target=self._listen, args=[self.process.stdout], daemon=True).start()

    def answer(self, request: object, idle: float, busy: float) -> tuple[bool, Any]:
        """Time is counted in looks, so a laptop's sleep is not taken for a hang."""
        assert self.process.stdin
        self._block, block, still, began, before = None, None, 0.0, 0.0, 0.0
        with suppress(OSError):  # it has just died, which the listener reports
            _send(self.process.stdin, request)
        while True:
            with suppress(Empty):
                if answer := self._answers.get(timeout=_LOOK_SECONDS):
                    return answer
                raise Crash(self.process.wait(), self._block)
            used = self._processor_seconds()
            if block != self._block:
                block, still, began, before = self._block, 0, used, used
            still += _LOOK_SECONDS
            if used - before > _IDLE_SHARE * idle:
                still, before = 0, used
            if block is not None and still > idle:
                raise Hang(f"it has been waiting for {idle:g} s without using the processor", block)
            if block is not None and 0 < busy < used - began:
                raise Hang(f"it has been computing for {busy:g} s", block)

    def close(self) -> None:
        for process in self._family():
            with suppress(psutil.Error):
                process.kill()
        self.process.wait()

    def _family(self) -> list[psutil.Process]:
        with suppress(psutil.Error):
            return [self._watched, *self._watched.children(recursive=True)]
        return []

    def _processor_seconds(self) -> float:
        with suppress(psutil.Error):
            return sum(sum(process.cpu_times()[:4]) for process in self._family())
        return 0.0

    def _listen(self, pipe: IO[bytes]) -> None:
        with suppress(Exception), pipe:
            while True:
                if isinstance(message := pickle.load(pipe), int):
                    self._block = message
                else:
                    self._answers.put(message)
        self._answers.put(None)


def serve(parent: int) -> None:
    """The sandbox's own side. What a receiver prints goes to standard error, and it cannot read the requests."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    follow_parent(parent)
    while requests.peek(1):
        function, arguments = pickle.load(requests)
        try:
            answer = True, function(*arguments, starting=lambda block: _send(answers, block))
        except Exception as error:
            answer = False, error if type(error).__module__.startswith("grantfree.") else WorkerError(repr(error))
        sys.stdout.flush()
        _send(answers, answer)


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()
