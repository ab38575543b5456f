"""A plane domain from a DXF file: an outline, its holes, and where it is held."""

from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from fem import checks
from fem.checks import InputError
from fem.files.text import read_bytes
from fem.units import FOOT, INCH
from kernels.types import Array

#: The metres in each of DXF's units of length.
METRES = {1: INCH, 2: FOOT, 4: 1e-3, 5: 1e-2, 6: 1.0, 14: 0.1}
CURVES = "LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE"
NOTES = "TEXT", "MTEXT", "DIMENSION", "LEADER", "MULTILEADER", "MLEADER", "HATCH", "ATTDEF", "POINT"
#: Ends meet if they are within this share of the size. A curve is followed to that share of the spacing.
SNAP, SAG = 1e-6, 0.05


@dataclass(frozen=True)
class Outline:
    """`rings` are the outline and then the holes. `held` is a geometry of Shapely's, perhaps empty."""

    rings: list[Array]
    held: Any


def _entities(entities: Any, document: Any, layer: str = "0") -> Any:
    """Yield those that are shown, with their layers. Blocks are taken apart."""
    for entity in entities:
        own = layer if entity.dxf.layer == "0" else entity.dxf.layer
        if own in document.layers and (
            (entry := document.layers.get(own)).is_off() or entry.is_frozen()
        ):
            checks.warn(f"the layer {checks.show(own)} is turned off, and was passed over")
        elif entity.dxftype() == "INSERT":
            yield from _entities(entity.virtual_entities(), document, own)
        else:
            yield entity, own


def _read(path: Path) -> Any:
    from ezdxf import DXFError, readfile, recover

    content = read_bytes(path)
    try:
        if content.startswith(b"AutoCAD Binary DXF"):
            return readfile(path)
        if b"ENTITIES" not in content:
            raise DXFError("it has no section of entities")
        return recover.read(BytesIO(b"\n".join(map(bytes.rstrip, content.splitlines()))))[0]
    except (DXFError, OSError, StopIteration, ValueError, IndexError) as error:
        raise InputError(f"not a valid DXF file: {error}") from None


def _rings(lines: list[Array]) -> list[Array]:
    import shapely
    from scipy.spatial import KDTree

    points = np.vstack(lines)
    near = KDTree(points).query_ball_point(points, SNAP * np.ptp(points, axis=0).max())
    joined = np.split(
        points[[min(group) for group in near]], np.cumsum([len(line) for line in lines])[:-1]
    )
    edges = shapely.get_parts(shapely.union_all([shapely.LineString(line) for line in joined]))
    faces, *loose = shapely.polygonize_full(edges)
    for part in (part for part in loose if not part.is_empty):
        x, y = shapely.get_coordinates(part)[0]
        raise InputError(
            f"the line at ({x:g}, {y:g}) belongs to no closed outline; close it, or turn its layer off"
        )
    filled = [shapely.Polygon(face.exterior) for face in faces.geoms]
    largest = faces.geoms[int(np.argmax([shape.area for shape in filled]))]
    if len(filled) != 1 + len(largest.interiors):
        raise InputError(
            f"it has {len(filled)} closed regions, which are not one outline with its holes"
        )
    return [np.array(ring.coords)[:-1] for ring in (largest.exterior, *largest.interiors)]


def read_outline(path: Path, spacing: float, has_units: bool) -> Outline:
    """Return it in metres if the model has units. What is on a layer named like "supports" is held."""
    import shapely
    from ezdxf.path import make_path

    document = _read(path)
    if has_units and document.units not in METRES:
        raise InputError("the model has units, but the drawing has none; set its units (INSUNITS)")
    scale, lines, held = METRES[document.units] if has_units else 1.0, [], []
    for entity, layer in _entities(document.modelspace(), document):
        kind, is_support = entity.dxftype(), "support" in layer.lower()
        if kind == "POINT" and is_support:
            held.append(shapely.Point(scale * np.array(entity.dxf.location)[:2]))
        elif kind in CURVES:
            curve = make_path(entity)
            points = scale * np.array(
                [tuple(p) for p in curve.flattening(SAG * spacing / scale, 1)]
            ).reshape(-1, 3)
            if len(points) > 1 and np.ptp(points[:, 2]) > SNAP * np.ptp(points, axis=0).max():
                raise InputError(f"a {kind} on the layer {checks.show(layer)} leaves the xy plane")
            if len(points) > 1 and is_support:
                held.append(shapely.LineString(points[:, :2]))
            elif len(points) > 1:
                lines.append(points[:, :2])
        elif kind not in NOTES:
            raise InputError(
                f"a {kind} on the layer {checks.show(layer)} cannot be part of an outline"
            )
    if not lines:
        raise InputError("it has no outline: draw one of lines, arcs or polylines")
    return Outline(_rings(lines), shapely.GeometryCollection(held))
