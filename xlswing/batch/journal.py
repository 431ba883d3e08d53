"""Results on disk as they arrive: what keeps memory flat and lets an interrupted run resume.

A result is filed under a digest of everything that it depends on, so a changed input finds nothing.
"""

import contextlib
import json
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path

from xlswing.batch.rows import RowResult
from xlswing.core.errors import SwingError

#: Marks the file as ours.
_APPLICATION_ID = 0x53574E47
_SCHEMA = f"""
    PRAGMA locking_mode = EXCLUSIVE;
    PRAGMA cache_size = -512;
    BEGIN EXCLUSIVE;
    PRAGMA application_id = {_APPLICATION_ID};
    CREATE TABLE IF NOT EXISTS results (key BLOB PRIMARY KEY, priced INTEGER, result TEXT) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS rows (key BLOB);
    DELETE FROM rows;
    -- A refusal may have been a passing fault, such as a lack of memory.
    DELETE FROM results WHERE NOT priced;
    COMMIT;
"""


def journal_path(output: Path) -> Path:
    return output.with_name(output.name + ".partial")


class Journal:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def enrol(self, key: bytes) -> bool:
        """Makes `key` the next row of this run, and says whether its result is already here."""
        self._connection.execute("INSERT INTO rows VALUES (?)", (key,))
        return bool(self._connection.execute("SELECT 1 FROM results WHERE key = ?", (key,)).fetchone())

    def record(self, results: Iterable[tuple[bytes, RowResult]]) -> None:
        rows = ((key, result.price is not None, json.dumps(result)) for key, result in results)
        self._connection.executemany("INSERT OR REPLACE INTO results VALUES (?, ?, ?)", rows)

    def save(self) -> None:
        self._connection.commit()

    def results(self) -> Iterator[RowResult]:
        """In the order of enrolment."""
        query = "SELECT result FROM rows LEFT JOIN results USING (key) ORDER BY rows.rowid"
        rows = (json.loads(text) for (text,) in self._connection.execute(query))
        return (RowResult(*row)._replace(hedges=row[4] or (), index_in=row[-1] or ()) for row in rows)


@contextlib.contextmanager
def open_journal(path: Path) -> Iterator[Journal]:
    """The file goes when the block ends well, and stays otherwise."""
    try:
        with contextlib.closing(sqlite3.connect(path, timeout=0)) as connection:
            (owner,) = connection.execute("PRAGMA application_id").fetchone()
            if owner != _APPLICATION_ID and path.stat().st_size:
                raise sqlite3.DatabaseError
            connection.executescript(_SCHEMA)
            try:
                yield Journal(connection)
            finally:
                with contextlib.suppress(sqlite3.Error):
                    connection.commit()
    except sqlite3.DatabaseError as error:
        raise SwingError(f"cannot keep results in {path}: {_remedy(error)}.") from error
    with contextlib.suppress(OSError):
        path.unlink()


def _remedy(error: sqlite3.DatabaseError) -> str:
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_NOTADB) & 0xFF
    if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
        return "the disk is full or failing; free some space, and the same command resumes"
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return "another run is writing the same output; wait for it, or give the output another name"
    if code in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY):
        return "its folder cannot be written; put the output elsewhere"
    return "it is damaged, or is not one of ours; delete or move it"
