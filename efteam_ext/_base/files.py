"""Reading text however it was saved, and writing it atomically."""

import codecs
import os
import re
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from efteam_ext._base.errors import GameError, printable

PathLike = str | os.PathLike[str]

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMENT = re.compile(rb"(?:\A(?:\xef\xbb\xbf)?|[\r\n])[ \t]*#[^\r\n]*")
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']((?!utf)[\w.-]+)""", re.IGNORECASE)


def describe_path(path: PathLike) -> str:
    """Name a file in a message."""
    return "standard input" if os.fspath(path) == "-" else printable(os.fspath(path))


def names_archive(path: PathLike) -> bool:
    """Whether a file's name asks for the compact format."""
    return os.fspath(path).lower().endswith(".npz")


@contextmanager
def trying_to(verb: str, path: PathLike) -> Iterator[None]:
    """Turn the system's refusal into one message."""
    try:
        yield
    except OSError as error:
        raise GameError(f"cannot {verb} {describe_path(path)}: {error.strerror}") from None


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """Read a file, or standard input for ``-``, with every line ending as ``\\n``."""
    return decoded(read_bytes(path), path, encoding)


def read_bytes(path: PathLike) -> bytes:
    """Read a file, or standard input for ``-``."""
    with trying_to("read", path):
        return sys.stdin.buffer.read() if os.fspath(path) == "-" else Path(path).read_bytes()


def decoded(data: bytes, path: PathLike, encoding: str | None = None) -> str:
    """The text of what was read from ``path``, with every line ending as ``\\n``."""
    try:
        text = _decode(data, encoding)
    except LookupError:
        raise GameError(f"unknown encoding {encoding or _marked_encoding(data)!r}") from None
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise GameError(
            f"{describe_path(path)}, line {line}: not valid {error.encoding} ({error.reason})"
        ) from None
    text = text.lstrip("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _decode(data: bytes, encoding: str | None) -> str:
    encoding = encoding or _marked_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if b"\0" in data[:4] or data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            raise
    try:
        # A comment line may be in any encoding, and says nothing about the rest.
        bare = _COMMENT.sub(lambda line: line[0].translate(None, bytes(range(128, 256))), data)
        return bare.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            raise
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:
        return data.decode("latin-1")


def _marked_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # Every format that we read starts with ASCII, so a zero byte there means UTF-16.
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    if declared := _DECLARED.match(data):
        with suppress(LookupError):
            return codecs.lookup(declared[1].decode()).name
    return None


def check_writable(path: PathLike) -> None:
    """Refuse a destination now, not after the work that fills it."""
    target = Path(path)
    if target.is_dir():
        problem = "it is a folder"
    elif not target.parent.is_dir():
        problem = "its folder does not exist"
    elif not os.access(target if target.exists() else target.parent, os.W_OK):
        problem = "permission denied"
    else:
        return
    raise GameError(f"cannot write {describe_path(path)}: {problem}")


def lacks_flock(folder: Path) -> bool:
    """Whether a folder's filesystem has no locks, which each release of filelock takes its way."""
    with suppress(ImportError, OSError):
        import fcntl
        from tempfile import TemporaryFile

        with TemporaryFile(dir=folder) as probe:
            try:
                fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                return True
    return False


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces ``path`` only when the block succeeds."""
    check_writable(path)
    with trying_to("write", path):
        if Path(path).exists() and not Path(path).is_file():
            yield Path(path)  # A device or a pipe cannot be replaced.
            return
        target = Path(path).resolve()
        scratch = target.with_name(f".{os.urandom(6).hex()}{target.suffix}")
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str | Iterable[str]) -> None:
    """Write UTF-8 text atomically. Pieces of it are written as they are made."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines([text] if isinstance(text, str) else text)
