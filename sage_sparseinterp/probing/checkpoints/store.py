"""The SQLite file behind a checkpoint. It knows bytes, and nothing of Sage."""

import os
import shutil
import sqlite3
import threading
import warnings
from array import array
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

import numpy as np

from ...errors import RunError, counted
from ...runtime.helpers import Ticker
from ..selection import PARTIAL

APPLICATION_ID = 0x53504931
FORMAT_VERSION = 2
# A kill loses the probes of at most so many seconds.
_FLUSH_SECONDS = 0.3
# So many of the first values, and of the last, may be asked of the box again.
_WITNESSES = 16
#: For each format, what turns a file of the one before into it.
_MIGRATIONS = {
    1: (
        "CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
        "CREATE TABLE outputs (number INTEGER PRIMARY KEY, path TEXT NOT NULL)",
        "CREATE TABLE probes (id INTEGER PRIMARY KEY, field TEXT NOT NULL, point BLOB NOT NULL,"
        " value BLOB, checksum INTEGER NOT NULL)",
        f"PRAGMA application_id = {APPLICATION_ID}",
    ),
    2: (
        "CREATE TABLE results (id INTEGER PRIMARY KEY, kind TEXT NOT NULL, output BLOB NOT NULL,"
        " data BLOB NOT NULL, checksum INTEGER NOT NULL)",
    ),
}
_NO_LOCKS = (
    "SQLITE_IOERR_LOCK",
    "SQLITE_IOERR_RDLOCK",
    "SQLITE_IOERR_UNLOCK",
    "SQLITE_IOERR_CHECKRESERVEDLOCK",
)
_CAUSES = {
    "SQLITE_BUSY": "is in use by another run, or its file system grants no locks",
    "SQLITE_NOTADB": "is no checkpoint",
    "SQLITE_CANTOPEN": "cannot be opened or created",
    "SQLITE_READONLY": "cannot be written",
    **dict.fromkeys(
        _NO_LOCKS, "is on a file system whose locks do not work, such as Lustre without flock"
    ),
}
_FULL = "SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_FSYNC"


class Entry(NamedTuple):
    """A row of ``probes``: field, point and value. Or one of ``results``: kind, output and data."""

    name: str
    key: bytes
    data: bytes | None

    @property
    def checksum(self) -> int:
        return crc32(self.name.encode() + self.key + (self.data or b""))


class Store:
    """Holds the file's lock from opening to closing, and writes nothing before ``begin``."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        self._version = 0
        self.settings: dict[str, str] = {}
        self.paths: list[str] = []
        #: The first and the last few probes that have a value.
        self.witnesses: list[Entry] = []
        self.results: dict[int, Entry] = {}
        #: The stored probes' hashes in rising order, and their ids.
        self._hashes = np.zeros(0, np.int64)
        self._ids = np.zeros(0, np.int64)
        #: The id of the last probe that has a value.
        self.last_value = 0
        #: How many probes have a value.
        self.values = 0
        self._pending: dict[str, list[tuple[str, bytes, bytes | None, int]]] = {
            "probes": [],
            "results": [],
        }
        self._saved_paths = 0
        self._damaged = 0
        self._lock = threading.Lock()
        self._failure: sqlite3.Error | None = None
        self._writer = Ticker(self.flush, _FLUSH_SECONDS)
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
        """Turn SQLite's errors into a refusal that names their cause."""
        try:
            yield
        except (sqlite3.Error, TypeError, UnicodeError) as error:
            if isinstance(error, sqlite3.Error) and self._is_full(error):
                raise self._unwritable(error) from None
            name = getattr(error, "sqlite_errorname", "")
            raise self.refusal(_CAUSES.get(name, f"is damaged ({error})")) from None

    def _is_full(self, error: sqlite3.Error) -> bool:
        name = getattr(error, "sqlite_errorname", "")
        with suppress(OSError):
            if name == "SQLITE_CANTOPEN":  # the file, or its journal
                return shutil.disk_usage(Path(self.path).absolute().parent).free < 2**12
        return name in _FULL

    def _unwritable(self, error: sqlite3.Error) -> RunError:
        if self._is_full(error):
            cause = "the disk is full: free some disk space"
        else:
            cause = "mend that"
        return RunError(
            f"the checkpoint {self.path} cannot be written ({error}); {cause}, and make the same "
            "call again. What it has stored so far is intact"
        )

    def _load(self) -> None:
        ask = self._database.execute
        ask("PRAGMA locking_mode = EXCLUSIVE")
        ask("BEGIN EXCLUSIVE")
        ask("ROLLBACK")
        if not os.path.getsize(self.path):
            return
        (self._version,) = ask("PRAGMA user_version").fetchone()
        if ask("PRAGMA application_id").fetchone() != (APPLICATION_ID,):
            raise self.refusal("is no checkpoint")
        if self._version > FORMAT_VERSION:
            raise self.refusal(f"has format version {self._version}, which needs a newer release")
        if ask("PRAGMA quick_check(1)").fetchone() != ("ok",):
            raise self.refusal("is damaged")
        self.settings = dict(ask("SELECT name, value FROM settings"))
        if not self.settings:
            raise self.refusal("is damaged")
        self.paths = [path for (path,) in ask("SELECT path FROM outputs ORDER BY number")]
        self._saved_paths = len(self.paths)
        if self._version > 1:
            self.results = dict(self._sound_rows("results"))
        else:
            self.results = {}
        self._index_probes()
        if self._damaged:
            warnings.warn(
                f"the checkpoint {self.path} has {counted(self._damaged, 'damaged row')}, which "
                "will be skipped and worked out again",
                stacklevel=2,
            )

    def _sound_rows(self, table: str) -> Iterator[tuple[int, Entry]]:
        self._database.text_factory = partial(str, errors="replace")
        for number, *columns, checksum in self._database.execute(f"SELECT * FROM {table}"):
            try:
                entry = Entry(*columns)
                sound = entry.checksum == checksum
            except (TypeError, AttributeError):
                sound = False
            if sound:
                yield number, entry
            else:
                self._damaged += 1

    def _index_probes(self) -> None:
        hashes = array("q")
        ids = array("q")
        first = list[Entry]()
        last = deque[Entry](maxlen=_WITNESSES)
        for number, entry in self._sound_rows("probes"):
            hashes.append(hash(entry[:2]))
            ids.append(number)
            if entry.data is not None:
                self.last_value = number
                self.values += 1
            if entry.data is not None and PARTIAL not in entry.name:
                last.append(entry)
                if len(first) < _WITNESSES:
                    first.append(entry)
        self.witnesses = list(dict.fromkeys(chain(*zip(first, reversed(last)))))
        # Poles that no value follows may be a box that was down. Of two rows, the later counts.
        kept = np.flatnonzero(np.asarray(ids) <= self.last_value)[::-1]
        order = kept[np.argsort(np.asarray(hashes)[kept], kind="stable")]
        self._hashes = np.asarray(hashes)[order]
        self._ids = np.asarray(ids)[order]

    def count(self, after: int = 0) -> int:
        """Return how many sound probes earlier runs have stored after that id."""
        return int((self._ids > after).sum())

    def begin(self, settings: dict[str, str]) -> None:
        """Accept the file: make or migrate its tables and store the settings, all or nothing."""
        with self._transaction():
            for version in range(self._version + 1, FORMAT_VERSION + 1):
                for statement in (*_MIGRATIONS[version], f"PRAGMA user_version = {version}"):
                    self._database.execute(statement)
            self._database.executemany("REPLACE INTO settings VALUES (?, ?)", settings.items())
            self._database.execute(
                "DELETE FROM probes WHERE id > ? AND value IS NULL", (self.last_value,)
            )
        self._raise_failure()
        self._writer.start()

    def remember(self, name: str, value: str) -> None:
        with self._transaction():
            self._database.execute("REPLACE INTO settings VALUES (?, ?)", (name, value))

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
            query = "SELECT field, point, value FROM probes WHERE id = ?"
            *stored, value = self._database.execute(query, (int(self._ids[index]),)).fetchone()
        return stored == [field, point], value

    def points(self, field: str) -> list[bytes]:
        with self._lock:
            query = "SELECT point FROM probes WHERE field = ? AND id <= ?"
            return [point for (point,) in self._database.execute(query, (field, self.last_value))]

    def add(self, table: str, entry: Entry) -> None:
        self._raise_failure()
        self._pending[table].append((*entry, entry.checksum))

    def flush(self) -> None:
        if any(self._pending.values()) and not self._failure:
            with self._transaction():
                # The other thread only appends, and names a path before any value that has it.
                tables = {table: rows[:] for table, rows in self._pending.items()}
                paths = self.paths[self._saved_paths :]
                self._database.executemany(
                    "INSERT INTO outputs VALUES (?, ?)", enumerate(paths, self._saved_paths)
                )
                for table, rows in tables.items():
                    self._insert(table, rows)
                self._database.execute("COMMIT")
                self._saved_paths += len(paths)
                for table, rows in tables.items():
                    del self._pending[table][: len(rows)]

    def _insert(self, table: str, rows: list[tuple[str, bytes, bytes | None, int]]) -> None:
        # After each statement this thread waits for Python's lock, so each holds many rows.
        size = min(self._database.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER) // 4, 2000)
        for start in range(0, len(rows), size):
            block = rows[start : start + size]
            marks = ", ".join(["(NULL, ?, ?, ?, ?)"] * len(block))
            self._database.execute(f"INSERT INTO {table} VALUES {marks}", list(chain(*block)))

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._lock:
            try:
                self._database.execute("BEGIN")
                yield
                self._database.commit()
            except sqlite3.Error as error:
                self._failure = error
            finally:
                with suppress(sqlite3.Error):
                    self._database.rollback()

    def _raise_failure(self) -> None:
        if self._failure:
            raise self._unwritable(self._failure)

    def close(self, *, quietly: bool = False) -> None:
        self._writer.stop()
        self.flush()
        self._database.close()
        if not quietly:
            self._raise_failure()
