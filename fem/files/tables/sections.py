"""A table of cross-sections: JSON, or the columns name, area and inertia in CSV or in a workbook."""

from pathlib import Path
from typing import Any

from fem.checks import InputError
from fem.files.document import read_json
from fem.files.tables.columns import Table
from fem.files.tables.scanning import Tables
from fem.files.text import naming


def section_rows(table: Table) -> list[dict[str, Any]]:
    columns = (
        table.labels("name", as_text=True).tolist(),
        table.numbers("area"),
        table.numbers("inertia"),
    )
    return [
        {"name": name, "area": area, "inertia": inertia}
        for name, area, inertia in zip(*columns, strict=True)
    ]


def read_sections(path: Path) -> Any:
    with naming(path):
        if path.suffix.lower() == ".json":
            return read_json(path)
        (tables := Tables()).read(path)
        if "sections" not in tables.found:
            raise InputError(
                "there is no table of sections, with the columns name, area and inertia"
            )
        tables.check_units(path)
        return section_rows(tables.found["sections"])
