"""Workers on a Dask cluster."""

import logging
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from grantfree.base.errors import InputError
from grantfree.base.fingerprint import fingerprint
from grantfree.base.version import __version__
from grantfree.study.workers import WorkerError

_PATIENCE_SECONDS = 4
_TASKS_A_THREAD = 2  # one at work and one on its way, which hides the network


class ClusterWorkers:
    """Dask itself runs a task again if its worker dies. Workers may join and leave at any time."""

    spare = 0

    def __init__(self, address: str, warn: Callable[[str], object]) -> None:
        self._address, self._client = address, _connect(address)
        self._closed = threading.Event()
        try:
            self._require_our_version()
        except BaseException:
            self.close()
            raise
        self._executor = self._client.get_executor(pure=False)
        if not self._count_threads():
            warn(f"The scheduler at {address} has no workers yet. The work starts when one joins.")
        threading.Thread(target=self._follow_size, daemon=True).start()

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future[Any]:
        try:
            return self._executor.submit(_call_if_same, _version(), function, *arguments)
        except Exception as error:
            raise WorkerError(f"The scheduler at {self._address} has been lost: {error}") from None

    def close(self) -> None:
        self._closed.set()
        with suppress(Exception):  # a scheduler that has gone must not cost the results
            self._client.close(timeout=_PATIENCE_SECONDS)

    def _require_our_version(self) -> None:
        try:
            self._client.get_versions(check=True)
        except ValueError as error:
            raise InputError(
                f"The cluster at {self._address} runs other versions of Dask or Python.\n{error}"
            ) from None
        try:
            self._client.run(_call_if_same, _version(), int)
        except WorkerError as error:
            raise InputError(str(error)) from None
        except Exception as error:
            raise InputError(
                f"A worker of {self._address} cannot run grantfree: {error!r}. Install it there."
            ) from None

    def _count_threads(self) -> int:
        threads = sum(self._client.nthreads().values())
        self.capacity = _TASKS_A_THREAD * max(threads, 1)
        return threads

    def _follow_size(self) -> None:
        while not self._closed.wait(2):
            with suppress(Exception):  # the tasks report a lost scheduler
                self._count_threads()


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
    """On a worker, which may have joined after the run began."""
    if version != _version():
        raise WorkerError(f"A worker has grantfree {_version()}, and this machine has {version}. Install the same.")
    return function(*arguments)
