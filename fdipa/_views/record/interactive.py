"""The record's interactive figures, in Plotly. No text of the user's goes into them."""

from itertools import product
from typing import Any

import numpy as np

from fdipa._goal.outcome import Outcome
from fdipa._views.diagrams import axis_lines
from fdipa._views.display import Display
from fdipa._views.plot import history_series, objective_axis
from fdipa._views.structure import BAR, FAINT, LOAD, MASS, SENSES, load_arrows
from fdipa._views.symbols import SUPPORT
from fem.analysis import Analysis
from fem.model import Truss, supported_nodes
from kernels.types import Array

#: A trace has one width, so the bars are sorted into this many.
WIDTHS = 12
#: Plotly's camera sees 45° from top to bottom, and the narrowest frame is 1.4 times as wide as high.
EYE, FIELD = (1.0, -2.0, 0.9), np.tan(np.radians(22.5)) * np.array([1.4, 1.0])


def _trace(points: Array, **style: Any) -> dict[str, Any]:
    columns = {
        axis: [None if np.isnan(v) else v for v in column.tolist()]
        for axis, column in zip("xyz", points.T, strict=False)
    }
    return {
        "type": "scatter" if points.shape[1] == 2 else "scatter3d",
        "hoverinfo": "skip",
        "showlegend": "name" in style,
        **columns,
        **style,
    }


def _lines(segments: Array, colour: str, width: float, **style: Any) -> dict[str, Any]:
    broken = np.concatenate([segments, np.full_like(segments[:, :1], np.nan)], axis=1)
    return _trace(
        broken.reshape(-1, segments.shape[2]),
        mode="lines",
        line={"color": colour, "width": width},
        **style,
    )


def _bars(
    truss: Truss, nodes: Array, areas: Array, senses: Array | None = None, **style: Any
) -> list[dict[str, Any]]:
    widths = np.ceil(WIDTHS * areas / areas.max())
    senses = np.full(len(areas), -1) if senses is None else senses
    lines = nodes[truss.bars] if nodes.ndim == 2 else nodes
    return [
        _lines(
            lines[(widths == w) & (senses == s)],
            SENSES[s][1],
            0.8 * w + 0.6 * (truss.dim - 2),
            **style,
        )
        for w, s in np.unique(np.column_stack([widths, senses]), axis=0)
    ]


def _fitted(sides: Array) -> Array:
    """Scale a box round the origin until, seen from `EYE`, a corner meets the frame."""
    distance = np.linalg.norm(EYE)
    back = np.array(EYE) / distance
    right = np.cross([0, 0, 1], back) / np.hypot(*back[:2])
    corners = sides * np.array([*product([-0.5, 0.5], repeat=3)])
    off_centre = np.abs(corners @ np.column_stack([right, np.cross(back, right)]))
    return sides * distance / np.max(off_centre / FIELD + (corners @ back)[:, None])


def _scene(data: list[dict[str, Any]]) -> dict[str, Any]:
    """Return a box round all traces, with one scale on all axes."""
    points = np.hstack([np.array([trace[axis] for axis in "xyz"], float) for trace in data])
    low, high = np.nanmin(points, axis=1), np.nanmax(points, axis=1)
    margin = 0.02 * np.linalg.norm(high - low)
    low, high = low - margin, high + margin
    axes = {
        f"{axis}axis": {"visible": False, "range": [float(low[k]), float(high[k])]}
        for k, axis in enumerate("xyz")
    }
    return {
        **axes,
        "aspectmode": "manual",
        "aspectratio": dict(zip("xyz", _fitted(high - low).tolist(), strict=True)),
        "camera": {"eye": dict(zip("xyz", EYE, strict=True))},
    }


def _layout(truss: Truss, data: list[dict[str, Any]]) -> dict[str, Any]:
    layout = {
        "template": "plotly_white",
        "height": 520,
        "margin": dict.fromkeys("lrtb", 10),
        "legend": {"orientation": "h"},
    }
    if truss.dim == 3:
        return layout | {"scene": _scene(data), "dragmode": "turntable"}
    hidden = {"visible": False}
    return layout | {"xaxis": hidden, "yaxis": {**hidden, "scaleanchor": "x"}, "dragmode": "pan"}


def design_figure(result: Outcome, truss: Truss) -> dict[str, Any]:
    areas, show = result.areas, Display.of(result)
    nodes, size = truss.nodes, 10 if truss.dim == 2 else 4
    data = _bars(truss, nodes, areas, result._senses)
    hints = [f"area {show(area, 'area')}" for area in areas]
    data.append(
        _trace(
            nodes[truss.bars].mean(axis=1),
            mode="markers",
            marker={"size": size, "opacity": 0},
            text=hints,
            hoverinfo="text",
        )
    )
    for name, mask, colour in (
        ("support", supported_nodes(truss), SUPPORT),
        ("mass", truss.masses.any(axis=1), MASS),
    ):
        if mask.any():
            data.append(
                _trace(
                    nodes[mask],
                    mode="markers",
                    name=name,
                    marker={"color": colour, "size": size},
                )
            )
    tips, arrows, _ = load_arrows(truss)
    if len(tips):
        data.append(_lines(np.stack([tips - arrows, tips], axis=1), LOAD, 4, name="load"))
        data.append(
            _trace(tips, mode="markers", marker={"color": LOAD, "size": size, "symbol": "diamond"})
        )
    return {"data": data, "layout": _layout(truss, data)}


def modes_figure(result: Outcome, truss: Truss, analysis: Analysis) -> dict[str, Any]:
    data, owners = [_lines(truss.nodes[truss.bars], FAINT, 1)], [-1]
    reach, frequencies = 0.08 * np.ptp(truss.nodes, axis=0).max(), result.frequencies_hz
    points, modes = truss.nodes, analysis.modes
    if analysis._curved_modes is not None:
        step = 2 if len(truss.bars) < 500 else 10
        points, modes = (
            axis_lines(result._response)[:, ::step],
            analysis._curved_modes[:, :, ::step],
        )
    least = 1e-6 * np.abs(modes).max()  # a mode of pure twist moves no point
    for k, shape in enumerate(modes[: len(frequencies)]):
        moved = points + reach * shape / max(np.abs(shape).max(), least, 1e-300)
        traces = _bars(truss, moved, result.areas, visible=k == 0)
        data, owners = data + traces, owners + [k] * len(traces)
    buttons = [
        {
            "label": f"{k + 1}: {hertz:.4g} Hz",
            "method": "restyle",
            "args": ["visible", [o in (-1, k) for o in owners]],
        }
        for k, hertz in enumerate(frequencies)
    ]
    menu = {
        "type": "buttons",
        "direction": "right",
        "buttons": buttons,
        "x": 0,
        "xanchor": "left",
        "y": 1.08,
    }
    return {"data": data, "layout": {**_layout(truss, data), "updatemenus": [menu]}}


def convergence_figure(result: Outcome) -> dict[str, Any]:
    def curve(key: str, colour: str, **style: Any) -> dict[str, Any]:
        x, y = history_series(result, key)
        return {
            "type": "scatter",
            "mode": "lines",
            "x": x,
            "y": y,
            "name": key,
            "line": {"color": colour},
            **style,
        }

    proved = result.bound is not None
    data = [curve("objective", BAR)]
    data += [curve("bound", LOAD), curve("gap", SUPPORT, xaxis="x2", yaxis="y2")] if proved else []
    title, top = objective_axis(result)
    layout = {
        "template": "plotly_white",
        "height": 320,
        "margin": {"t": 40},
        "xaxis": {"domain": [0, 0.45 if proved else 1], "title": {"text": "iteration"}},
        "yaxis": {"title": {"text": title}, "range": [0, top]},
        "xaxis2": {"domain": [0.55, 1], "title": {"text": "iteration"}},
        "yaxis2": {
            "anchor": "x2",
            "type": "log",
            "exponentformat": "power",
            "title": {"text": "relative gap"},
        },
    }
    return {"data": data, "layout": layout}
