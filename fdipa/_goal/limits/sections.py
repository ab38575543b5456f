"""The cross-sections that the bars may have."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from fdipa._goal.catalogue import FAMILIES, Catalogue
from fdipa._goal.limits.kind import LimitKind
from fem.checks import InputError

if TYPE_CHECKING:
    from fdipa._goal.units import Units
    from fem.model import Truss
    from fem.response import Response


class Sections(LimitKind):
    keyword = key = "sections"
    meaning = (
        'The sections allowed: areas; rows of `{"name", "area", "inertia"}`, or a file of such; or '
        '"CHS" or "SHS" in metres, and "CHS:mm" in another unit.'
    )
    flag: ClassVar[dict[str, Any]] = {
        "metavar": "LIST",
        "help": "CHS, SHS, CHS:mm, a .csv, .xlsx or .json table, or areas as 1,2.5,4",
    }

    def checked(self, argument: Any, truss: Truss) -> Catalogue | None:
        if isinstance(argument, str) and (family := argument.partition(":"))[0].upper() in FAMILIES:
            argument = {"family": family[0].upper(), "unit": family[2] or "m"}
        elif isinstance(argument, str | PathLike):
            from fem.files.tables.sections import read_sections

            argument = read_sections(Path(argument))
        return None if argument is None else Catalogue.of(argument)

    def argument(self, value: Catalogue | None) -> Any:
        return value and value.given

    def from_flag(self, parsed: str) -> Any:
        try:
            return [float(word) for word in parsed.split(",")]
        except ValueError:
            return parsed

    def from_file(self, entry: Any) -> Any:
        if isinstance(entry, str):
            raise InputError('limits.sections: expected a list, or {"family": "CHS", "unit": "m"}')
        return entry

    def nonconvex(self, value: Catalogue) -> str:
        return "sections"

    def scaled(self, value: Catalogue, units: Units) -> Any:
        sizes = {"area": units.area, "inertia": units.inertia}
        rows = [row | {key: row[key] / unit for key, unit in sizes.items()} for row in value.rows]
        return rows or value.areas / units.area

    def used(self, value: Catalogue, response: Response) -> dict[str, float]:
        return {}
