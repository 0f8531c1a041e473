"""The SQLite file behind a checkpoint. It knows bytes, and nothing of Sage."""

import os
import sqlite3
import threading
from array import array
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from zlib import crc32

import numpy as np

from ...errors import RunError
from ..threads import collect_in_main_thread

APPLICATION_ID, FORMAT_VERSION = 0x53504931, 1
_FLUSH_SECONDS = 0.3

_SCHEMA = (
    "CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "CREATE TABLE outputs (number INTEGER PRIMARY KEY, path TEXT NOT NULL)",
    "CREATE TABLE probes (id INTEGER PRIMARY KEY, field TEXT NOT NULL, point BLOB NOT NULL,"
    " value BLOB, checksum INTEGER NOT NULL)",
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)


def _checksum(field: str, point: bytes, value: bytes | None) -> int:
    return crc32(field.encode() + point + (value or b""))


class Store:
    """Holds the file's lock from opening to closing, and writes nothing before ``begin``."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        self.settings: dict[str, str] = {}
        self.paths: list[str] = []
        #: The first and the last few probes that have a value: their fields, points and values.
        self.witnesses: list[tuple[str, bytes, bytes]] = []
        #: The stored probes' hashes in rising order, and their ids.
        self._hashes = self._ids = np.zeros(0, np.int64)
        self._pending: list[tuple[str, bytes, bytes | None, int]] = []
        self._saved_paths, self._failure = 0, ""
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._writer: threading.Thread | None = None
        with self._refusing():
            self._database = sqlite3.connect(
                os.path.abspath(self.path),
                timeout=0,
                isolation_level=None,
                check_same_thread=False,
                cached_statements=8,
            )
        try:
            with self._refusing():
                self._load()
        except BaseException:
            self._database.close()
            raise

    def refusal(self, cause: str) -> ValueError:
        return ValueError(
            f"the checkpoint {self.path} {cause}; it was left as it is. Use another path"
        )

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, TypeError, AttributeError, UnicodeError) as error:
            causes = {
                "SQLITE_BUSY": "is in use by another run",
                "SQLITE_NOTADB": "is no checkpoint",
                "SQLITE_CANTOPEN": "cannot be opened or created",
                "SQLITE_READONLY": "cannot be written",
            }
            raise self.refusal(
                causes.get(getattr(error, "sqlite_errorname", ""), f"is damaged ({error})")
            ) from None

    def _load(self) -> None:
        ask = self._database.execute
        ask("PRAGMA locking_mode = EXCLUSIVE")
        ask("BEGIN EXCLUSIVE")
        ask("ROLLBACK")
        (application,) = ask("PRAGMA application_id").fetchone()
        (version,) = ask("PRAGMA user_version").fetchone()
        if not os.path.getsize(self.path):
            return
        if application != APPLICATION_ID:
            raise self.refusal("is no checkpoint")
        if version > FORMAT_VERSION:
            raise self.refusal(f"has format version {version}, which needs a newer release")
        if ask("PRAGMA quick_check(1)").fetchone() != ("ok",):
            raise self.refusal("is damaged")
        self.settings = dict(ask("SELECT name, value FROM settings"))
        if not self.settings:
            raise self.refusal("is damaged")
        self.paths = [path for (path,) in ask("SELECT path FROM outputs ORDER BY number")]
        self._saved_paths, hashes, ids = len(self.paths), array("q"), array("q")
        for number, field, point, value, checksum in ask("SELECT * FROM probes"):
            if checksum != _checksum(field, point, value):
                raise self.refusal("is damaged")
            hashes.append(hash((field, point)))
            ids.append(number)
        order = np.argsort(hashes)
        self._hashes, self._ids = np.asarray(hashes)[order], np.asarray(ids)[order]
        query = (
            "SELECT field, point, value FROM probes WHERE value IS NOT NULL ORDER BY id {} LIMIT 16"
        )
        first, last = (ask(query.format(way)).fetchall() for way in ("ASC", "DESC"))
        self.witnesses = list(dict.fromkeys(row for pair in zip(first, last) for row in pair))

    def begin(self, settings: dict[str, str]) -> None:
        """Accept the file, making its tables if it is new."""
        if not self.settings:
            with self._transaction():
                for statement in _SCHEMA:
                    self._database.execute(statement)
                self._database.executemany("INSERT INTO settings VALUES (?, ?)", settings.items())
        self._raise_failure()
        collect_in_main_thread()
        self._writer = threading.Thread(target=self._write_until_closed, daemon=True)
        self._writer.start()

    @property
    def has_probes(self) -> bool:
        return len(self._ids) > 0

    def find(self, field: str, point: bytes) -> tuple[bool, bytes | None]:
        """Return whether an earlier run stored this probe, and its value unless it is a pole."""
        key = hash((field, point))
        index = self._hashes.searchsorted(key)
        if index == len(self._hashes) or self._hashes[index] != key:
            return False, None
        with self._lock:
            *stored, value = self._database.execute(
                "SELECT field, point, value FROM probes WHERE id = ?", (int(self._ids[index]),)
            ).fetchone()
        return stored == [field, point], value

    def add(self, field: str, point: bytes, value: bytes | None) -> None:
        self._raise_failure()
        self._pending.append((field, point, value, _checksum(field, point, value)))

    def flush(self) -> None:
        if self._pending and not self._failure:
            with self._transaction():
                # The other thread only appends, and names a path before any value that has it.
                rows = self._pending[:]
                paths = self.paths[self._saved_paths :]
                self._database.executemany(
                    "INSERT INTO outputs VALUES (?, ?)", enumerate(paths, self._saved_paths)
                )
                self._insert(rows)
                self._database.execute("COMMIT")
                self._saved_paths += len(paths)
                del self._pending[: len(rows)]

    def _insert(self, rows: list[tuple[str, bytes, bytes | None, int]]) -> None:
        # After each statement this thread waits for Python's lock, so each holds many rows.
        size = min(self._database.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER) // 4, 2000)
        for start in range(0, len(rows), size):
            block = rows[start : start + size]
            marks = ", ".join(["(NULL, ?, ?, ?, ?)"] * len(block))
            self._database.execute(f"INSERT INTO probes VALUES {marks}", list(chain(*block)))

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._lock:
            try:
                self._database.execute("BEGIN")
                yield
                self._database.commit()
            except sqlite3.Error as error:
                self._failure = str(error)
            finally:
                with suppress(sqlite3.Error):
                    self._database.rollback()

    def _write_until_closed(self) -> None:
        while not self._closing.wait(_FLUSH_SECONDS):
            self.flush()

    def _raise_failure(self) -> None:
        if self._failure:
            raise RunError(
                f"the checkpoint {self.path} cannot be written ({self._failure}): free some disk "
                "space, and make the same call again. What it has stored so far is intact"
            )

    def close(self, quietly: bool = False) -> None:
        self._closing.set()
        if self._writer is not None:
            self._writer.join()
            self.flush()
        self._database.close()
        if not quietly:
            self._raise_failure()
