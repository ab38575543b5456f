"""Designs for other programs to show or to build from: VTU, DXF and a bar schedule."""

from pathlib import Path
from typing import Any

import numpy as np

from fem.analysis import Analysis
from fem.files.tables.rows import write_rows
from fem.files.text import atomic
from fem.model import Truss, roller_normals, supported_nodes
from kernels.types import Array


def _spatial(vectors: Array) -> Array:
    return np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1])))


def _ids(ids: Array | None, count: int) -> Array:
    return np.arange(count) if ids is None else ids


def _numbered(name: str, rows: Array, first: int = 0) -> dict[str, Array]:
    return {f"{name}_{k}": row for k, row in enumerate(rows, first)}


def write_vtu(path: Path, truss: Truss, analysis: Analysis | None) -> None:
    import meshio

    on_bars = {"bar_id": _ids(truss.bar_ids, len(truss.bars))}
    vectors = {
        "fixed": truss.supports.astype(float),
        "mass": truss.masses,
        **_numbered("load", truss.load_cases),
    }
    if truss.rollers is not None:
        vectors["roller_normal"] = np.zeros(truss.nodes.shape)
        for node, normal in roller_normals(truss):
            vectors["roller_normal"][node] = normal
    if truss.areas is not None:
        on_bars |= {"area": truss.areas, "radius": np.sqrt(truss.areas / np.pi)}
    if analysis is not None:
        on_bars |= _numbered("stress", analysis.stresses) | _numbered("force", analysis.forces)
        vectors |= _numbered("displacement", analysis.displacements) | _numbered(
            "mode", analysis.modes, 1
        )
    mesh = meshio.Mesh(
        _spatial(truss.nodes),
        [("line", truss.bars.copy())],
        {
            "node_id": _ids(truss.node_ids, len(truss.nodes)).copy(),
            **{k: _spatial(v) for k, v in vectors.items()},
        },
        {name: [values.copy()] for name, values in on_bars.items()},
    )
    with atomic(path) as scratch:
        mesh.write(scratch, "vtu")


def write_dxf(path: Path, truss: Truss) -> None:
    """Each bar is a LINE whose weight follows its area; its id and area are in its extended data."""
    import ezdxf
    from ezdxf.lldxf.const import VALID_DXF_LINEWEIGHTS

    document = ezdxf.new(units=0)
    document.appids.add("FDIPA")
    for colour, layer in enumerate(("BARS", "SUPPORTS", "AREAS"), 5):
        document.layers.add(layer, color=colour)
    document.layers.get("AREAS").off()
    space, points = document.modelspace(), _spatial(truss.nodes)
    weights = np.array(VALID_DXF_LINEWEIGHTS[1:])
    for k, (label, ends) in enumerate(
        zip(_ids(truss.bar_ids, len(truss.bars)), points[truss.bars], strict=True)
    ):
        line = space.add_line(ends[0], ends[1], dxfattribs={"layer": "BARS"})
        data: list[tuple[int, Any]] = [(1000, str(label))]
        if truss.areas is not None:
            line.dxf.lineweight = int(
                weights[np.abs(weights - 140 * truss.areas[k] / truss.areas.max()).argmin()]
            )
            data.append((1040, float(truss.areas[k])))
            style = {
                "layer": "AREAS",
                "insert": ends.mean(axis=0),
                "height": truss.lengths.min() / 12,
            }
            space.add_text(f"{truss.areas[k]:.4g}", dxfattribs=style)
        line.set_xdata("FDIPA", data)
    for point in points[supported_nodes(truss)]:
        space.add_point(point, dxfattribs={"layer": "SUPPORTS"})
    low, high = points.min(axis=0), points.max(axis=0)
    space.dxf.extmin, space.dxf.extmax = tuple(low), tuple(high)
    # The height also fits the width, in any window that is at least as wide as high.
    document.set_modelspace_vport(1.1 * (high - low).max(), tuple((low + high)[:2] / 2))
    document.header["$LWDISPLAY"] = 1
    with atomic(path) as scratch:
        document.saveas(scratch)


def schedule(truss: Truss, analysis: Analysis) -> dict[str, Array]:
    """Return the columns of the bar table. Without the user's ids, nodes and bars count from 0."""
    assert truss.areas is not None
    ends, volumes = _ids(truss.node_ids, len(truss.nodes))[truss.bars], truss.areas * truss.lengths
    return {
        "bar": _ids(truss.bar_ids, len(truss.bars)),
        "start": ends[:, 0],
        "end": ends[:, 1],
        **({} if truss.groups is None else {"group": truss.groups}),
        "length": truss.lengths,
        "area": truss.areas,
        "volume": volumes,
        "mass": volumes * truss.density,
        **_numbered("force", analysis.forces),
        **_numbered("stress", analysis.stresses),
    }


def write_schedule(path: Path, truss: Truss, analysis: Analysis) -> None:
    columns: dict[str, Any] = schedule(truss, analysis)
    if truss.name:
        columns["design"] = [truss.name] * len(truss.bars)
    write_rows(path, [list(columns), *zip(*columns.values(), strict=True)])
