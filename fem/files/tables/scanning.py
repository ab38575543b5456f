"""Finding the tables, and the settings above them, in the rows of a CSV file or of a workbook."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fem import checks
from fem.checks import InputError
from fem.files.tables.cells import Numbers, read_rows
from fem.files.tables.columns import Table, key_of, kind_of, measure_of
from fem.files.tables.rows import unguarded
from fem.files.tables.workbook import read_sheets
from fem.files.text import naming, read_text

Rows = list[tuple[int, list[str]]]
_SETTINGS = ("name", "massmatrix", "gravity")


def _add_row(table: Table, line: int, cells: list[str], is_title: bool) -> None:
    filled = [cell for cell in cells if cell]
    if key_of(filled[0]) in ("total", "totals", "sum") or (len(filled) == 1 and is_title):
        return
    wordy = len(filled) > 1 and not any(re.match(r"[-+−.,(]*\d", cell) for cell in filled)
    if any(cells[len(table.header) :]):
        raise InputError(
            "more cells than the header has; is a column without a name, "
            "or does a comma serve two purposes?"
        )
    if table.is_units(cells) and (
        table.kind != "nodes" or not {"from", "to", "start", "end"} & set(map(key_of, cells))
    ):
        table.take_units(cells)
    elif wordy and (table.kind != "bars" or {"x", "y"} & set(map(key_of, cells[3:]))):
        raise InputError(
            f"{checks.show(filled)} is neither a row of numbers nor a header, which needs the columns "
            "x and y, or start and end"
        )
    else:
        table.rows.append((line, cells))


@dataclass
class Tables:
    """All that some files hold, by the kind of table."""

    found: dict[str, Table] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)

    def read(self, path: Path, prefix: str = "") -> None:
        """`prefix` names the file in messages about its cells, if it is not the main one."""
        if path.suffix.lower() != ".xlsx":
            rows, delimiter = read_rows(read_text(path), lambda cells: kind_of(cells) is not None)
            self._scan(rows, "line", prefix, delimiter)
            return
        for title, rows in read_sheets(path).items():
            used = self._scan(rows, f"sheet {title}, row", prefix, ",")
            if not used and any(cell[:1].isdigit() for _, cells in rows for cell in cells):
                checks.warn(
                    f"{path}: the sheet {checks.show(title)} has no known header; it was passed over"
                )

    def _scan(self, rows: Rows, place: str, prefix: str, delimiter: str) -> bool:
        """Tell whether there was a table or a setting."""
        own: list[Table] = []
        gravity: list[tuple[str, str]] = []
        before = len(self.settings)
        for k, (line, cells) in enumerate(rows):
            filled = [cell for cell in cells if cell]
            with naming(f"{place} {line}"):
                if kind := kind_of(cells):
                    if kind in self.found:
                        raise InputError(f"a second table of {kind}")
                    own.append(
                        self.found.setdefault(kind, Table(kind, prefix + place, line, cells))
                    )
                elif own:
                    heads = len(filled) == 1 and k + 1 < len(rows) and bool(kind_of(rows[k + 1][1]))
                    _add_row(own[-1], line, cells, heads or filled[0][0] == "#")
                elif (
                    len(filled) > 1 and (key := key_of(filled[0])) in _SETTINGS
                ):  # all else is a title
                    self.settings[key] = unguarded(filled[1])
                    gravity = (
                        [(f"{place} {line}", word) for word in filled[1:]]
                        if key == "gravity"
                        else gravity
                    )
        cells_seen = [
            cell
            for table in own
            for name in table.columns
            if name != "fixed"
            for cell in table.cells(name)
        ]
        number = Numbers.of([*cells_seen, *gravity], delimiter)
        for table in own:
            table.number = number if place == "line" else Numbers(number.decimal or ".", delimiter)
            table.refuse_unknown()
        if gravity:
            self.settings["gravity"] = [number(word, at) for at, word in gravity]
        return bool(own) or len(self.settings) > before

    def check_units(self, path: Path) -> None:
        """Say what was converted, and refuse a column whose unit cannot be told."""
        columns = [(t, name) for t in self.found.values() for name in t.columns if measure_of(name)]
        converted = [(t, name) for t, name in columns if t.factors.get(name, 1.0) != 1.0]
        if not converted:
            return
        kinds = {measure_of(name): t.header[t.columns[name]] for t, name in converted}
        for table, name in columns:
            other = kinds.get(measure_of(name)) or kinds.get("length")
            if other and name not in table.factors and table.numbers(name, 0.0).any():
                header = checks.show(table.header[table.columns[name]])
                raise InputError(
                    f"{table.place} {table.line}: the column {header} needs a unit, "
                    f"since {checks.show(other)} has one"
                )
        names = checks.listing(checks.show(t.header[t.columns[name]]) for t, name in converted)
        checks.warn(
            f"{path}: converted {names} to SI; "
            "all other figures, limits and results are in m, N, kg and Pa"
        )
