"""Writing CSV tables that spreadsheets open as they are meant."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from fem.files.text import write_text


def _risky(text: str) -> bool:
    return text.lstrip()[:1] in tuple("=+-@'") or text[:1] in tuple("\t\r")


def _guarded(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{value}" if isinstance(value, str) and _risky(value) else value


def unguarded(text: str) -> str:
    return text[1:] if text[:1] == "'" and _risky(text[1:]) else text


def write_rows(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    """Text that holds any likely delimiter is quoted. The byte-order mark tells Excel it is UTF-8."""
    text = io.StringIO()
    plain, quoted = (csv.writer(text, quoting=q) for q in (csv.QUOTE_MINIMAL, csv.QUOTE_ALL))
    for row in rows:
        splits = any(isinstance(value, str) and set(value) & set(";\t|") for value in row)
        (quoted if splits else plain).writerow(map(_guarded, row))
    write_text(path, text.getvalue(), "utf-8-sig")


def write_table(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """Write rows under the keys of the first."""
    write_rows(path, [list(rows[0]), *(list(row.values()) for row in rows)])
