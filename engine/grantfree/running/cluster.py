"""Workers on a Dask cluster."""

import logging
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, InvalidStateError
from contextlib import suppress
from functools import partial
from typing import Any

from grantfree.base.errors import InputError, WorkerError
from grantfree.base.fingerprint import fingerprint
from grantfree.base.jit import processor
from grantfree.base.version import __version__

_PATIENCE_SECONDS = 4
_RECONNECTING_SECONDS = 30
_TASKS_A_THREAD = 2  # one at work and one on its way, which hides the network


class ClusterWorkers:
    """Workers may join and leave at any time, and each is examined when it does. The connection may break."""

    spare, interruptible = 0, False

    def __init__(self, address: str, warn: Callable[[str], object]) -> None:
        self._address, self._warn, self._client = address, warn, _connect(address)
        self._closed = threading.Event()
        self._examined: set[str] = set()
        self._processors: set[str] = set()
        self._pending: set[Future[Any]] = set()
        self._fault = ""
        """Why nothing more can be run."""
        try:
            self._examine_at_the_start()
        except BaseException:
            self.close()
            raise
        threading.Thread(target=self._keep_watch, daemon=True).start()

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future[Any]:
        while self._client.status != "running" and not self._fault and not self._closed.wait(0.1):
            pass
        if self._fault:
            raise WorkerError(self._fault)
        self._pending.add(ours := Future[Any]())
        ours.add_done_callback(self._pending.discard)
        try:
            theirs = self._client.submit(_call_if_same, _version(), function, *arguments, pure=False)
            theirs.add_done_callback(partial(_settle, ours))
        except Exception as error:
            _settle(ours, None, error)
        return ours

    def interrupt(self) -> None:
        """Their tasks run to the end."""

    def close(self) -> None:
        self._closed.set()
        with suppress(Exception):  # a scheduler that has gone must not cost the results
            self._client.close(timeout=_PATIENCE_SECONDS)

    def _examine_at_the_start(self) -> None:
        for last_try in (False, False, True):
            try:
                threads = self._examine()
                break
            except OSError as error:
                if last_try:
                    raise InputError(f"The connection to the scheduler at {self._address} broke: {error}") from None
                time.sleep(1)
        if not threads:
            self._warn(f"The scheduler at {self._address} has no workers yet. The work starts when one joins.")

    def _keep_watch(self) -> None:
        heard = time.monotonic()
        while not self._fault and not self._closed.wait(1):
            try:
                self._examine()
                heard = time.monotonic()
            except InputError as error:
                self._fault = str(error)
            except Exception:
                if self._client.status == "closed" or time.monotonic() - heard > _RECONNECTING_SECONDS:
                    self._fault = f"The scheduler at {self._address} has been lost."
        for future in list(self._pending) if self._fault else ():
            with suppress(InvalidStateError):
                future.set_exception(WorkerError(self._fault))

    def _examine(self) -> int:
        """Raises `InputError` for a worker that must not be used. Returns the number of threads."""
        threads = self._client.nthreads()
        self.capacity = _TASKS_A_THREAD * max(sum(threads.values()), 1)
        if (new := threads.keys() - self._examined) or not self._examined:
            self._require_our_dask()
            known = len(self._processors)
            answers = self._client.run(_call_if_same, _version(), processor, workers=list(new), on_error="return")
            self._processors |= {_processor_in(*each) for each in answers.items()}
            self._examined |= {*new, self._address}
            if len(self._processors) > max(known, 1):
                self._warn(
                    f"The workers have different processors ({', '.join(sorted(self._processors))}). They round "
                    "differently, so a repeat of this run may give slightly different counts. Each is a fair sample."
                )
        return sum(threads.values())

    def _require_our_dask(self) -> None:
        """Dask itself only warns, and a worker of another version then dies on its first task."""
        with warnings.catch_warnings(action="ignore"):
            found = self._client.get_versions()
        ours = _libraries(found["client"])
        for name, versions in {"scheduler": found["scheduler"], **found["workers"]}.items():
            if (theirs := _libraries(versions)) != ours:
                raise InputError(f"The cluster's {name} has {theirs}, and this machine has {ours}. Install the same.")


def _libraries(versions: Any) -> str:
    packages = versions.get("packages", {})
    python = ".".join(str(packages.get("python")).split(".")[:2])
    return f"Python {python}, dask {packages.get('dask')} and distributed {packages.get('distributed')}"


def _processor_in(worker: str, answer: object) -> str:
    if isinstance(answer, str):
        return answer
    if isinstance(answer, OSError):  # it has just left
        raise answer
    if isinstance(answer, WorkerError):
        raise InputError(str(answer))
    raise InputError(f"The worker {worker} cannot run grantfree: {answer!r}. Install it there.")


def _settle(ours: Future[Any], theirs: Any, error: BaseException | None = None) -> None:
    """A task that Dask has dropped, with a connection or with the workers that it killed, can be given again."""
    with suppress(InvalidStateError):
        try:
            if error is None:
                ours.set_result(theirs.result())
                return
        except BaseException as raised:
            error = raised
        is_ours = type(error).__module__.startswith("grantfree.")
        ours.set_exception(error if is_ours else BrokenExecutor(f"Dask says: {error!r}"))


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("A scheduler needs Dask. Install it with: pip install 'grantfree[cluster]'") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):  # versions are checked in earnest
            return distributed.Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
    except Exception as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {str(error).rstrip('.')}.") from None


def _version() -> str:
    return f"{__version__} ({fingerprint()})"


def _call_if_same(version: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """On a worker, which may have joined since the last were examined."""
    if version != _version():
        raise WorkerError(f"A worker has grantfree {_version()}, and this machine has {version}. Install the same.")
    return function(*arguments)
