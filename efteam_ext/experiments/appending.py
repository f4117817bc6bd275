"""Adding rows to a table that other programs may edit, replace, hold or delete meanwhile.

The table is open only while it is written. Each row goes to a journal beside it first, which
stays until the table is known to have them all.
"""

import logging
import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, SoftFileLock, Timeout

from efteam_ext._base.errors import GameError
from efteam_ext._base.files import check_writable, describe_path, lacks_flock, trying_to, write_text
from efteam_ext.experiments.table import COLUMNS, FORMAT, Row, read_table, table_text

Key = tuple[str, str]

_log = logging.getLogger("efteam_ext")


@contextmanager
def appending(path: str, encoding: str | None = None) -> Iterator["Appender"]:
    """Open a table for one experiment at a time, making or mending it first if need be."""
    check_writable(path)
    if os.path.exists(path) and not os.path.isfile(path):
        raise GameError(f"cannot keep a table in {describe_path(path)}: it is no regular file")
    real = Path(path).resolve()
    with _locked(real.with_name(f".{real.name}.lock"), path):
        table = Appender(path, f"{real}.journal", encoding)
        try:
            yield table
        finally:
            table.close()


class Appender:
    """A table that gets back any row which goes missing. ``rows`` are by game and concept."""

    def __init__(self, path: str, journal: str, encoding: str | None) -> None:
        self._path, self._journal, self._encoding = path, journal, encoding
        self._header: Sequence[str] = COLUMNS
        self._stamp: tuple[int, ...] | None = None  # Of the file as we left it.
        self._warned = False
        left = self._read(journal)[1]
        self.rows = {_key(row): row for row in left}
        self._merge()
        write_text(journal, table_text(COLUMNS, left))  # Its last row may have been cut short.

    def append(self, row: Row) -> None:
        """Add a row, and see it onto the disk."""
        row = self.rows[_key(row)] = row | {"format": FORMAT}
        _add(self._journal, table_text(COLUMNS, [row], not _size(self._journal)))
        try:
            if self._stamp is None or self._stamp != _stamp(self._path):
                self._merge(expected=1)
            else:
                before, self._stamp = self._stamp, None
                self._stamp = _add(self._path, table_text(self._header, [row], False), before)
        except GameError as error:
            if not self._warned:
                _log.warning("%s. New rows wait in %s.", error, describe_path(self._journal))
            self._warned = True

    def close(self) -> None:
        """See that the table has every row, or else say where they are."""
        try:
            self._merge()
        except GameError as error:
            raise GameError(f"{error}. {self._rescue()}") from None
        with suppress(OSError):
            os.remove(self._journal)

    def _merge(self, expected: int = 0) -> None:
        """Read the table as it is now, keep its edits, and add what it lacks."""
        self._stamp, stamp = None, _stamp(self._path)
        header, rows = self._read(self._path)
        found = {_key(row): row for row in rows}
        missing = [row for key, row in self.rows.items() if key not in found]
        text = table_text(header, rows + missing)
        if not _holds(self._path, text):
            if _stamp(self._path) != stamp:
                return self._merge(expected)  # Somebody has just saved it again.
            write_text(self._path, text)
        self.rows |= found
        self._header, self._stamp = header, _stamp(self._path)
        if len(missing) > expected:
            count, name = len(missing) - expected, describe_path(self._path)
            _log.warning("%s lacked %d of its finished rows, which are back.", name, count)

    def _read(self, path: str) -> tuple[Sequence[str], list[Row]]:
        if not _size(path):
            return self._header if path == self._path else COLUMNS, []
        header, rows = read_table(path, self._encoding)
        if "game" not in header:
            raise GameError(f"{describe_path(path)} is a trace, not the table of an experiment")
        return header, rows

    def _rescue(self) -> str:
        text = table_text(COLUMNS, self.rows.values())
        with suppress(GameError):
            write_text(self._journal, text)
            return (
                f"All rows are in {describe_path(self._journal)}: mend, close or move the table, "
                "and run the same command again"
            )
        with suppress(GameError, OSError):
            spare = Path(tempfile.mkdtemp(prefix="efteam-"), Path(self._path).name)
            write_text(spare, text)
            return f"All rows are in {describe_path(spare)}"
        return f"The latest rows may be in {describe_path(self._journal)}"


@contextmanager
def _locked(path: Path, table: str) -> Iterator[None]:
    """Lock a file beside the table, since an editor puts another file in the table's place."""
    soft = lacks_flock(path.parent)  # Then the file itself is the lock, and outlasts a killed run.
    lock = SoftFileLock(path, timeout=0) if soft else FileLock(path, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        advice = f". If none is running, delete {describe_path(path)}" * soft
        raise GameError(
            f"another experiment is writing to {describe_path(table)}{advice}"
        ) from None
    except OSError as error:
        raise GameError(f"cannot write {describe_path(path)}: {error.strerror}") from None
    try:
        yield
    finally:
        if not soft:
            with suppress(OSError):  # On Windows this fails, and releasing removes the file.
                path.unlink()
        lock.release()


def _add(path: str, text: str, before: tuple[int, ...] = ()) -> tuple[int, ...] | None:
    """Append text. Return the new stamp if nothing else has happened since the stamp ``before``."""
    data = text.encode()
    with trying_to("write", path), open(path, "ab") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    after = _stamp(path)
    return after if after and before and after[:2] == (before[0], before[1] + len(data)) else None


def _holds(path: str, text: str) -> bool:
    with suppress(OSError):
        return Path(path).read_bytes() == text.encode()
    return False


def _stamp(path: str) -> tuple[int, ...] | None:
    with suppress(OSError):
        status = os.stat(path)
        return status.st_ino, status.st_size, status.st_mtime_ns
    return None


def _size(path: str) -> int:
    return (_stamp(path) or (0, 0))[1]


def _key(row: Row) -> Key:
    return row["game"], row["concept"]
