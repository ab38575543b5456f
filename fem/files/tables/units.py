"""Units in the headers of tables, and their factors to metres, newtons and kilograms.

A table of our own serves, because Pint takes a second to load: longer than most solves.
"""

import re

from fem.checks import InputError, show

#: The powers of length, mass and force.
Dimension = tuple[int, int, int]
DIMENSIONS: dict[str, Dimension] = {
    "length": (1, 0, 0),
    "mass": (0, 1, 0),
    "force": (0, 0, 1),
    "area": (2, 0, 0),
    "second moment": (4, 0, 0),
    "stress": (-2, 0, 1),
    "density": (-3, 1, 0),
}
_INCH, _POUND, _GRAVITY = 0.0254, 0.45359237, 9.80665
_LBF, _PSI = _POUND * _GRAVITY, _POUND * _GRAVITY / _INCH**2
_UNITS = {
    "length": {
        "m": 1,
        "metre": 1,
        "meter": 1,
        "dm": 0.1,
        "cm": 0.01,
        "mm": 1e-3,
        "in": _INCH,
        "inch": _INCH,
        "ft": 12 * _INCH,
    },
    "mass": {
        "kg": 1,
        "g": 1e-3,
        "t": 1e3,
        "tonne": 1e3,
        "lb": _POUND,
        "lbs": _POUND,
        "lbm": _POUND,
    },
    "force": {"N": 1, "daN": 10, "kN": 1e3, "MN": 1e6, "kgf": _GRAVITY, "tf": 1e3 * _GRAVITY}
    | {"lbf": _LBF, "lb": _LBF, "lbs": _LBF, "kip": 1e3 * _LBF},
    "stress": {"Pa": 1, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9, "psi": _PSI, "ksi": 1e3 * _PSI},
}
_FACTOR = re.compile(r"([A-Za-z]+)\^?(-?\d)?")
_POWERS = str.maketrans("²³⁴⁻", "234-", " ")


def stated_unit(header: str) -> str:
    """Return what a header has in brackets."""
    found = re.search(r"[(\[](.*?)[)\]]?\s*$", header)
    return found[1].strip() if found else ""


def _meanings(word: str) -> list[tuple[float, Dimension]]:
    """Case matters only where it tells milli from mega. A pound may be a mass or a force."""
    for spelling in (word, word.removesuffix("s")):
        found = [
            (factor, DIMENSIONS[kind])
            for kind, units in _UNITS.items()
            for name, factor in units.items()
            if name.lower() == spelling.lower()
            and not (name[0] == "M" and spelling[0] == "m" and spelling[1].isupper())
        ]
        if found:
            return found
    return []


def to_si(unit: str, kind: str) -> float:
    """Return the factor of a unit such as kN or N/mm², which must be one of a `kind` in `DIMENSIONS`."""
    readings: list[tuple[float, tuple[int, ...]]] = [(1.0, (0, 0, 0))]
    for place, part in enumerate(unit.replace("**", "^").translate(_POWERS).split("/")):
        for word in re.split(r"[*·]", part):
            if not (match := _FACTOR.fullmatch(word)) or not (meanings := _meanings(match[1])):
                raise InputError(
                    f"the unit {show(unit)} is not known; use one such as mm, kN, kg or N/mm2"
                )
            power = int(match[2] or 1) * (-1 if place else 1)
            readings = [
                (
                    total * factor**power,
                    tuple(a + power * b for a, b in zip(powers, own, strict=True)),
                )
                for total, powers in readings
                for factor, own in meanings
            ][:16]
    for factor, powers in readings:
        if powers == DIMENSIONS[kind]:
            return factor
    raise InputError(f"{show(unit)} is not a unit of {kind}")
