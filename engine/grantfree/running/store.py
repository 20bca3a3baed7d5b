"""Results on disk, in SQLite.

A *tally* row holds the sums over the first so many blocks of a case. Anyone who computes it gets the same counts, so
processes can share a store with no more than SQLite's own lock. A *run* row is an experiment, and names its cases.
"""

import hashlib
import json
import sqlite3
import threading
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import platformdirs

from grantfree.base.errors import InputError, unknown
from grantfree.base.version import __version__
from grantfree.experiments.case import Case
from grantfree.experiments.documents import to_document
from grantfree.results.packing import DAMAGE, pack, unpack
from grantfree.results.result import ResultSet, Row
from grantfree.results.stand_ins import plugins_described, saved_experiment
from grantfree.running.ledger import Account
from grantfree.running.study import Study
from grantfree.statistics.tally import Tally

FORMAT = 1
_APPLICATION = int.from_bytes(b"grfr")
_FILE_NAME = "results.sqlite"
_SCHEMA = (
    # `lasting` is 0 for where a run merely happened to be, which the next such row replaces.
    "CREATE TABLE tally (key TEXT, blocks INTEGER, lasting INTEGER, content BLOB, PRIMARY KEY (key, blocks))",
    "CREATE TABLE run (id TEXT PRIMARY KEY, saved REAL, version TEXT, experiment TEXT, outline TEXT)",
    f"PRAGMA application_id = {_APPLICATION}",
)
_PASSING = ("SQLITE_BUSY", "SQLITE_LOCKED", "SQLITE_FULL", "SQLITE_IOERR", "SQLITE_READONLY", "SQLITE_CANTOPEN")


def usual_path() -> Path:
    return platformdirs.user_data_path("grantfree", appauthor=False) / _FILE_NAME


@dataclass(frozen=True)
class StoredRun:
    id: str
    saved: float
    version: str
    system: str
    title: str
    receivers: Sequence[str]
    rows: int
    blocks: int
    finished: bool


class ResultStore:
    """Trouble in `recall` and `save` never stops a run: it goes to `warn`, once for each kind."""

    def __init__(self, path: Path, warn: Callable[[str], object], *, writing: bool = True) -> None:
        self.path = path / _FILE_NAME if path.is_dir() else path
        self._warn, self._warned, self._damaged = warn, set[str](), False
        self._lock = threading.Lock()
        if not writing and not self.path.exists():
            raise InputError(f"There is no result store at {self.path}.")
        with self._explained():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._database = sqlite3.connect(self.path, timeout=10, isolation_level=None, check_same_thread=False)
        with self._transaction(writing=writing) as database:
            self._prepare(database, writing=writing)

    @classmethod
    def open(cls, place: Path | bool, warn: Callable[[str], object]) -> Self | None:
        """True is the usual store, which work can do without. One that was asked for by name must open."""
        if not isinstance(place, bool):
            return cls(place, warn)
        try:
            return cls(usual_path(), warn) if place else None
        except InputError as error:
            warn(f"{error} Results will not be stored.")
            return None

    @property
    def size(self) -> int:
        """In bytes."""
        return self.path.stat().st_size if self.path.exists() else 0

    def close(self) -> None:
        with self._lock:
            self._database.close()

    def _prepare(self, database: sqlite3.Connection, *, writing: bool) -> None:
        owner, found, pages = (
            database.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("application_id", "user_version", "page_count")
        )
        if not owner and not database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0] and pages <= 1:
            for statement in _SCHEMA:
                database.execute(statement)
        elif owner != _APPLICATION:
            raise InputError(f"{self.path} is another program's database, not a result store. It was left as it is.")
        elif found != FORMAT:
            raise InputError(f"The result store {self.path} has format {found}, and this version reads {FORMAT}.")
        if writing or not owner:  # also proves that it can be written
            database.execute(f"PRAGMA user_version = {FORMAT}")

    # While a study runs

    def recall(self, case: Case) -> list[Tally]:
        with self._survived():
            if not self._damaged:
                with self._transaction() as database:
                    found = database.execute("SELECT content FROM tally WHERE key = ?", [case.key])
                    return [unpack(_loads(content), case.system.metrics) for (content,) in found.fetchall()]
        return []

    def save(self, study: Study) -> None:
        """All that is new in a study, or nothing of it."""
        if self._damaged:
            return
        accounts = study.accounts()
        news = [(account, account.finished, list(account.milestones), account.tally) for account in accounts]
        rows = [
            (account.case.key, tally.blocks, lasting, _dumps(pack(tally)))
            for account, finished, milestones, latest in news
            for tally, lasting in [*((each, True) for each in milestones), (latest, finished)]
            if tally.blocks and (tally is not account.stored or milestones)
        ]
        run = _run_row(study, accounts)
        with self._survived():
            with self._transaction(writing=True) as database:
                database.executemany(
                    "DELETE FROM tally WHERE key = ? AND blocks < ? AND NOT lasting", [row[:2] for row in rows]
                )
                database.executemany(
                    "INSERT INTO tally VALUES (?, ?, ?, ?) "
                    "ON CONFLICT (key, blocks) DO UPDATE SET lasting = 1 WHERE excluded.lasting AND NOT lasting",
                    rows,
                )
                database.execute("INSERT OR REPLACE INTO run VALUES (?, ?, ?, ?, ?)", run)
            for account, _, milestones, latest in news:
                account.stored = latest
                for _ in milestones:
                    account.milestones.popleft()

    # What users do with it

    def runs(self) -> list[StoredRun]:
        """The newest last."""
        with self._transaction() as database:
            return [_summary(*row) for row in database.execute("SELECT * FROM run ORDER BY saved")]

    def result(self, run: str) -> ResultSet:
        """A run as it was stored, whichever version of the algorithms made it."""
        with self._transaction() as database:
            query = "SELECT version, experiment, outline FROM run WHERE id = ?"
            version, document, outline = database.execute(query, [self._whole_id(database, run)]).fetchone()
            experiment, rows = saved_experiment(json.loads(document), json.loads(outline).get("plugins", {})), []
            for row in json.loads(outline)["rows"]:
                query = "SELECT content FROM tally WHERE key = ? AND blocks >= ? ORDER BY blocks LIMIT 1"
                found = row["blocks"] and database.execute(query, [row["key"], row["blocks"]]).fetchone()
                metrics = experiment.system.metrics_of(experiment.system.receiver(row["receiver"]))
                tally = unpack(_loads(found[0]), experiment.system.metrics) if found else Tally(metrics)
                rows.append(Row(row["receiver"], row["point"], tally, row["stopped_by"], row["theory"]))
        return ResultSet(experiment, rows, version)

    def delete(self, runs: Sequence[str]) -> None:
        """Also the tallies that no other run uses."""
        with self._transaction(writing=True) as database:
            database.executemany("DELETE FROM run WHERE id = ?", [[self._whole_id(database, run)] for run in runs])
            used = {key for (text,) in database.execute("SELECT outline FROM run") for key in json.loads(text)["keys"]}
            unused = [row for row in database.execute("SELECT DISTINCT key FROM tally") if row[0] not in used]
            database.executemany("DELETE FROM tally WHERE key = ?", unused)
        with self._survived(), self._lock, self._explained():
            self._database.execute("VACUUM")

    def _whole_id(self, database: sqlite3.Connection, start: str) -> str:
        known = [each for (each,) in database.execute("SELECT id FROM run")]
        if len(matching := [each for each in known if start and each.startswith(start.lower())]) != 1:
            raise unknown("stored run", start, (matching or known)[-12:] or ["none is stored"])
        return matching[0]

    # Failures

    @contextmanager
    def _transaction(self, *, writing: bool = False) -> Iterator[sqlite3.Connection]:
        with self._lock, self._explained(), self._database as database:
            database.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
            yield database

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"Cannot use the result store {self.path}: {error.strerror}.") from None
        except (sqlite3.Error, *DAMAGE) as error:
            if getattr(error, "sqlite_errorname", "").startswith(_PASSING):
                raise InputError(f"Cannot use the result store {self.path}: {error}.") from None
            self._damaged = True  # writing could only make it worse
            raise InputError(
                f"The result store {self.path} is damaged ({error}), and was left as it is. Move it away for a new one."
            ) from None

    @contextmanager
    def _survived(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if str(error) not in self._warned:
                self._warned.add(str(error))
                self._warn(f"{error} The work goes on without it.")


def _run_row(study: Study, accounts: Sequence[Account]) -> tuple[object, ...]:
    document, keys = json.dumps(to_document(study.experiment)), [account.case.key for account in accounts]
    rows = [
        {"receiver": row.receiver, "point": row.point, "stopped_by": row.stopped_by, "theory": row.predictions}
        | {"key": case.key, "blocks": row.tally.blocks}
        for row, case in zip(study.result().rows, study.cases(), strict=True)
    ]
    name = hashlib.sha256(json.dumps([document, keys]).encode()).hexdigest()[:10]
    outline = {"keys": keys, "rows": rows, "plugins": plugins_described(study.experiment)}
    return name, time.time(), __version__, document, json.dumps(outline, default=float)


def _summary(name: str, saved: float, version: str, document: str, outline: str) -> StoredRun:
    experiment, rows = json.loads(document), json.loads(outline)["rows"]
    about = experiment["system"], experiment["title"], experiment["receivers"]
    blocks, finished = sum(row["blocks"] for row in rows), all(row["stopped_by"] for row in rows)
    return StoredRun(name, saved, version, *about, len(rows), blocks, finished)


def _dumps(document: object) -> bytes:
    return zlib.compress(json.dumps(document).encode(), 1)  # for its checksum, as much as for the size


def _loads(content: bytes) -> Any:
    return json.loads(zlib.decompress(content))
