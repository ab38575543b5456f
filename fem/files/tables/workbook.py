"""Excel workbooks, through openpyxl: sheets as rows of text, and rows as sheets."""

import warnings
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from fem.checks import InputError
from fem.files.text import MAX_BYTES, atomic


def require_openpyxl() -> Any:
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            'workbooks need openpyxl; install it, or fdipa with its extra "xlsx"'
        ) from None
    return openpyxl


def _sheets(path: Path, cached: bool) -> dict[str, list[tuple[Any, ...]]]:
    openpyxl = require_openpyxl()
    with (
        path.open("rb") as file,
        closing(openpyxl.load_workbook(file, read_only=True, data_only=cached)) as book,
    ):
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # programs write wrong ones
        return {sheet.title: list(sheet.iter_rows()) for sheet in book.worksheets}


def _text(title: str, cell: Any, source: Any) -> str:
    if cell.value is None and source.data_type == "f" and cell.data_type == "n":
        raise InputError(
            f"sheet {title}, cell {source.coordinate}: the formula has no saved value; open the "
            "workbook in a spreadsheet program and save it"
        )
    return "" if cell.value is None else str(cell.value).strip()


def read_sheets(path: Path) -> dict[str, list[tuple[int, list[str]]]]:
    """Return each sheet's rows that are not blank, with their numbers. Formulas give their saved values."""
    require_openpyxl()
    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
        if unpacked <= MAX_BYTES:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions
                values, sources = _sheets(path, True), _sheets(path, False)
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror or error}") from None
    except Exception:  # a damaged archive can fail in any of openpyxl's parsers
        raise InputError(
            "this is not an .xlsx workbook, or it is damaged or has a password"
        ) from None
    if unpacked > MAX_BYTES:
        raise InputError(
            f"unpacked, the workbook is larger than the limit of {MAX_BYTES >> 20:,} MiB"
        )
    sheets = {}
    for title, rows in values.items():
        pairs = zip(rows, sources[title], strict=True)
        texts = ([_text(title, *both) for both in zip(*pair, strict=True)] for pair in pairs)
        sheets[title] = [(line, cells) for line, cells in enumerate(texts, 1) if any(cells)]
    return sheets


def write_sheets(path: Path, sheets: Mapping[str, Iterable[Sequence[Any]]]) -> None:
    """Text is stored as text, whatever it begins with."""
    openpyxl = require_openpyxl()
    book = openpyxl.Workbook(write_only=True)

    def cell(sheet: Any, value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if not isinstance(value, str):
            return value
        text = openpyxl.cell.WriteOnlyCell(
            sheet, openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE.sub(" ", value)
        )
        text.data_type = "s"
        return text

    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([cell(sheet, value) for value in row])
    with atomic(path) as scratch:
        book.save(scratch)
