"""Lists of cross-sections: the user's own, or hollow sections computed from their dimensions."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fem import checks
from fem.checks import InputError
from kernels.types import Array

#: Outer size and wall thicknesses in millimetres, after the ranges of EN 10210-2.
CIRCULAR = {
    21.3: (2.3, 3.2), 26.9: (2.3, 3.2), 33.7: (2.6, 3.2, 4), 42.4: (2.6, 3.2, 4), 48.3: (2.6, 3.2, 4, 5),
    60.3: (2.6, 3.2, 4, 5), 76.1: (2.6, 3.2, 4, 5), 88.9: (3.2, 4, 5, 6.3), 101.6: (3.2, 4, 5, 6.3),
    114.3: (3.2, 4, 5, 6.3, 8), 139.7: (4, 5, 6.3, 8, 10), 168.3: (4, 5, 6.3, 8, 10),
    193.7: (5, 6.3, 8, 10, 12.5), 219.1: (5, 6.3, 8, 10, 12.5, 16), 273: (6.3, 8, 10, 12.5, 16),
    323.9: (6.3, 8, 10, 12.5, 16), 406.4: (8, 10, 12.5, 16, 20), 508: (10, 12.5, 16, 20, 25, 40),
}  # fmt: skip
SQUARE = {
    40: (2.6, 3.2, 4, 5), 50: (2.6, 3.2, 4, 5), 60: (2.6, 3.2, 4, 5, 6.3), 70: (3.2, 4, 5, 6.3),
    80: (3.2, 4, 5, 6.3, 8), 90: (4, 5, 6.3, 8), 100: (4, 5, 6.3, 8, 10), 120: (5, 6.3, 8, 10),
    140: (5, 6.3, 8, 10), 150: (5, 6.3, 8, 10, 12.5), 180: (6.3, 8, 10, 12.5), 200: (6.3, 8, 10, 12.5, 16),
    250: (8, 10, 12.5, 16), 300: (8, 10, 12.5, 16), 400: (10, 12.5, 16, 20),
}  # fmt: skip
MILLIMETRES = {"m": 1000.0, "cm": 10.0, "mm": 1.0, "in": 25.4, "ft": 304.8}


def _circle(size: float, wall: float) -> tuple[float, float]:
    inner = size - 2 * wall
    return np.pi / 4 * (size**2 - inner**2), np.pi / 64 * (size**4 - inner**4)


def _rounded_square(size: float, radius: float) -> Array:
    """Return the area and the second moment of a solid square with rounded corners."""
    corner, arm = (
        (1 - np.pi / 4) * radius**2,
        size / 2 - (10 - 3 * np.pi) / (12 - 3 * np.pi) * radius,
    )
    own = (1 / 3 - np.pi / 16 - 1 / (3 * (12 - 3 * np.pi))) * radius**4
    return np.array([size**2 - 4 * corner, size**4 / 12 - 4 * (own + corner * arm**2)])


def _square(size: float, wall: float) -> tuple[float, float]:
    """The corners have the radii of EN 10210-2: 1.5 walls outside, and one inside."""
    area, inertia = _rounded_square(size, 1.5 * wall) - _rounded_square(size - 2 * wall, wall)
    return area, inertia


FAMILIES: dict[str, tuple[Mapping[Any, Any], Any]] = {
    "CHS": (CIRCULAR, _circle),
    "SHS": (SQUARE, _square),
}


def _family(entry: Mapping[str, Any]) -> list[dict[str, Any]]:
    checks.keyed(entry, "limits.sections", ["family", "unit"])
    name = checks.choice(entry["family"], "limits.sections.family", FAMILIES)
    unit = MILLIMETRES[checks.choice(entry["unit"], "limits.sections.unit", MILLIMETRES)]
    (sizes, properties), rows = FAMILIES[name], []
    for size, wall in ((size, wall) for size, walls in sizes.items() for wall in walls):
        area, inertia = properties(size / unit, wall / unit)
        rows.append({"name": f"{name} {size:g}x{wall:g}", "area": area, "inertia": inertia})
    return rows


@dataclass(frozen=True, eq=False)
class Catalogue:
    """Sections by rising area. Of several with one area, only the stiffest is ever worth choosing.

    `given` is the argument that made it. A plain list of areas has no `names` or `inertias`.
    """

    given: Any
    areas: Array
    inertias: Array | None = None
    names: tuple[str, ...] | None = None

    @classmethod
    def of(cls, argument: Any) -> "Catalogue":
        where = "limits.sections"
        rows = _family(argument) if isinstance(argument, Mapping) else argument
        listed = checks.listed(rows.tolist() if isinstance(rows, np.ndarray) else rows, where)
        if not listed:
            raise InputError(f"{where}: the list is empty")
        if not isinstance(listed[0][1], Mapping):
            plain = [float(checks.positive(area, place)) for place, area in listed]
            return cls(plain, np.unique(plain))
        table: dict[str, dict[str, Any]] = {}
        for place, row in listed:
            name = checks.keyed(row, place, ["name", "area", "inertia"])["name"]
            if not isinstance(name, str) or name in table:
                raise InputError(
                    f"{place}.name: expected a name of its own, found {checks.show(name)}"
                )
            sizes = {
                key: float(checks.positive(row[key], f"{place}.{key}"))
                for key in ("area", "inertia")
            }
            table[name] = {"name": name, **sizes}
        best = {
            row["area"]: row
            for row in sorted(table.values(), key=lambda r: (r["area"], r["inertia"]))
        }
        names, areas, inertias = zip(*(row.values() for row in best.values()), strict=True)
        given = dict(argument) if isinstance(argument, Mapping) else list(table.values())
        return cls(given, np.array(areas), np.array(inertias), names)

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The named sections, as a problem file lists them."""
        if self.names is None or self.inertias is None:
            return []
        table = zip(self.names, self.areas, self.inertias, strict=True)
        return [{"name": name, "area": area, "inertia": inertia} for name, area, inertia in table]

    def nearest(self, areas: Array) -> Array:
        """Return the number of the section nearest to each area."""
        return np.searchsorted(np.sqrt(self.areas[1:] * self.areas[:-1]), areas)

    def inertia(self, areas: Array) -> tuple[Array, Array]:
        """Return I, and its logarithmic slope: a section's own, and a smooth fit between sections."""
        assert self.inertias is not None
        good = self.inertias >= np.maximum.accumulate(self.inertias)
        x, y = np.log(self.areas[good]), np.log(self.inertias[good] / self.areas[good] ** 2)
        fit, at = np.polyfit(x, y, min(1, len(x) - 1)), self.nearest(areas)
        smooth = areas**2 * np.exp(np.polyval(fit, np.log(areas)))
        slope = np.full(areas.shape, 2 + fit[0] * (len(fit) - 1))
        return np.where(
            np.abs(areas / self.areas[at] - 1) < 1e-12, self.inertias[at], smooth
        ), slope
