"""Writing CSV tables that spreadsheets open as they are meant."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from fem.files.text import write_text


def _cell(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    risky = isinstance(value, str) and (
        value.lstrip()[:1] in tuple("=+-@'") or value[:1] in tuple("\t\r")
    )
    return f"'{value}" if risky else value


def write_table(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """Write rows under the keys of the first. The byte-order mark tells Excel that it is UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows[0])
    writer.writerows([_cell(value) for value in row.values()] for row in rows)
    write_text(path, text.getvalue(), "utf-8-sig")
