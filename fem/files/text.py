"""The one place where files are read as text, and where they are written."""

import codecs
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fem.checks import InputError

MAX_BYTES = 1 << 30

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _decode(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding)
    if 0 in raw[:2]:  # UTF-16 without its mark
        return raw.decode("utf-16-le" if raw[0] else "utf-16-be")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        # Keys and numbers are ASCII in every Windows code page; only names can come out wrong.
        return raw.decode("cp1252", errors="replace")


def read_bytes(path: Path) -> bytes:
    try:
        too_large = path.stat().st_size > MAX_BYTES
        with path.open("rb") as file:
            raw = b"" if too_large else file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    if too_large or len(raw) > MAX_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_BYTES >> 20:,} MiB")
    return raw


def read_text(path: Path, may_be_empty: bool = False) -> str:
    """Return a file's text with plain newlines, whatever encoding its editor chose."""
    try:
        text = _decode(read_bytes(path))
    except UnicodeDecodeError as error:
        raise InputError(f"not valid {error.encoding} text at byte {error.start}") from None
    if "\0" in text:
        raise InputError("not a text file")
    if not (may_be_empty or text.strip("\ufeff \t\r\n")):
        raise InputError("the file is empty")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put a file's name, or a place in it, before the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def require_writable(path: Path) -> None:
    """Raise now, not after a long solve, if a file could not be written."""
    folder = path.resolve().parent
    if path.is_dir():
        raise InputError(f"{path}: cannot write there, it is a folder")
    if not folder.is_dir():
        raise InputError(f"{path}: cannot write there, the folder {folder} does not exist")
    if not os.access(path if path.exists() else folder, os.W_OK):
        raise InputError(f"{path}: cannot write there, permission denied")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a name to write to; the file takes the place of `path` only once it is whole."""
    require_writable(path)
    if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        yield path
        return
    target = path.resolve()
    scratch = target.with_name(f".{secrets.token_hex(6)}{path.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            scratch.chmod(target.stat().st_mode)
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot write the file: {error.strerror}") from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str, encoding: str = "utf-8") -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding, errors="replace", newline="\n")
