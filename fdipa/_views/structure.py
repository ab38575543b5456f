"""Drawing a structure on Matplotlib's axes: its bars, supports, masses and loads."""

from collections.abc import Iterable
from textwrap import fill
from typing import Any

import numpy as np

from fdipa._views.symbols import SUPPORT, draw_supports, nearness, on_paper
from fem.frame import Frame
from fem.model import Truss, case_names
from kernels.types import Array

BAR, LOAD, MASS, FAINT = "#1f4e79", "#1b7837", "#e69f00", "#c4c4c4"
SENSES = {1: ("tension", "#c0392b"), -1: ("compression", BAR), 0: ("no force", "#808080")}
#: The load cases get these colours, if there are enough.
CASES = LOAD, "#7b3294", "#00a0b0", "#b8860b", "#e7298a", "#66a61e"
#: Line widths in points. Width is proportional to area, except that no bar is too thin to see.
WIDEST, THINNEST = 7.0, 0.35


def new_figure(width: float, height: float) -> Any:
    """Return a figure that needs no display and leaves pyplot's state alone."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def aspect_of(truss: Truss) -> float:
    """Return its height on paper over its width."""
    width, height = np.ptp(on_paper(truss.nodes), axis=0)
    return float(height / max(width, 1e-3 * height))


def entitle(axes: Any, title: str) -> None:
    """A user's dollar signs are no formula."""
    columns = axes.get_gridspec().ncols
    text = fill(title, 40 if columns > 2 else 60 if columns > 1 else 100, max_lines=3)
    axes.set_title(text, fontsize="small" if columns > 2 else "medium", parse_math=False)


def load_arrows(truss: Truss) -> tuple[Array, Array, Array]:
    """Return the points where loads act, the loads scaled to the size of the truss, and their cases."""
    case, node = np.nonzero(truss.load_cases.any(axis=2))
    kinds = [(truss.nodes[node], truss.load_cases[case, node], case)]
    if isinstance(truss, Frame) and truss.line_loads is not None:
        case, bar = np.nonzero(truss.line_loads.any(axis=2))
        shares = np.linspace(0.1, 0.9, 5 if len(bar) < 40 else 2)[:, None, None]
        tails, heads = np.moveaxis(truss.nodes[truss.bars[bar]], 1, 0)
        points = (tails + shares * (heads - tails)).reshape(-1, truss.dim)
        loads = np.tile(truss.line_loads[case, bar], (len(shares), 1))
        kinds.append((points, loads, np.tile(case, len(shares))))

    def scaled(forces: Array) -> Array:
        longest = np.linalg.norm(forces, axis=1).max(initial=0) or 1.0
        size = np.ptp(truss.nodes, axis=0).max()
        reach = (0.12 if len(forces) < 20 else 0.05 if len(forces) < 500 else 0.025) * size
        reach = min(reach, 0.6 * np.median(truss.lengths)) if isinstance(truss, Frame) else reach
        return forces * (reach / longest)

    points, forces, cases = zip(*kinds, strict=True)
    return np.vstack(points), np.vstack([*map(scaled, forces)]), np.concatenate(cases)


def draw_bars(axes: Any, truss: Truss, nodes: Array, colours: Any, weight: float = 1.0) -> None:
    """Draw a truss's bars to scale, between some positions of its nodes or along a line for each."""
    from matplotlib.collections import LineCollection

    areas = np.asarray(truss.areas)
    widest = (
        weight * WIDEST * min(1.0, (200 / len(areas)) ** 0.5) * (1.0 if truss.dim == 2 else 0.6)
    )
    widths = np.maximum(widest * areas / areas.max(), THINNEST)
    lines = nodes[truss.bars] if nodes.ndim == 2 else nodes
    order = np.lexsort([areas, nearness(lines).mean(axis=1)])  # in a plane, hairs lie below
    colours = colours if isinstance(colours, str) else np.asarray(colours)[order]
    style = {"linewidths": widths[order], "colors": colours, "capstyle": "round", "clip_on": False}
    axes.add_collection(LineCollection(list(on_paper(lines[order])), in_layout=False, **style))
    axes.margins(0.04, 0.05 if aspect_of(truss) > 0.4 else 0.15)
    axes.autoscale_view()
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()


def label_bars(axes: Any, truss: Truss, texts: Iterable[str]) -> None:
    """Write along each bar, off its middle, where bars that cross would clash."""
    from matplotlib.patheffects import withStroke

    size = 9 if len(truss.bars) <= 20 else 6
    for (tail, head), text in zip(on_paper(truss.nodes[truss.bars]), texts, strict=True):
        slope = (np.degrees(np.arctan2(*(head - tail)[::-1])) + 90) % 180 - 90
        style = {"fontsize": size, "ha": "center", "va": "bottom", "rotation_mode": "anchor"}
        beside = 2.5 * np.array([-np.sin(np.radians(slope)), np.cos(np.radians(slope))])
        at, halo = 0.56 * tail + 0.44 * head, [withStroke(linewidth=1.5, foreground="white")]
        label = axes.annotate(text, at, beside, textcoords="offset points", rotation=slope, **style)
        label.set(parse_math=False, in_layout=False, path_effects=halo, zorder=6)


def _draw_ends(axes: Any, frame: Frame) -> None:
    """Mark the hinges and the moments."""
    ends = frame.nodes[frame.bars]
    inset = np.minimum(0.025 * np.ptp(frame.nodes, axis=0).max() / frame.lengths, 0.15)
    hinges = (ends + inset[:, None, None] * (ends[:, ::-1] - ends))[frame.hinges]
    if len(hinges):
        style = {"color": SUPPORT, "mfc": "white", "ms": 5 if len(hinges) < 60 else 2}
        axes.plot(*on_paper(hinges).T, "o", zorder=4, label="hinge", **style)
    if frame.moments is not None:
        turned = on_paper(frame.nodes[frame.moments.any(axis=(0, 2))])
        axes.plot(*turned.T, "o", zorder=4, label="moment", color=LOAD, mfc="none", ms=15)


def _draw_loads(axes: Any, truss: Truss) -> None:
    tips, arrows, cases = load_arrows(truss)
    tips, arrows, names, acting = (
        on_paper(tips),
        on_paper(arrows),
        case_names(truss),
        np.unique(cases),
    )
    groups = [("load", cases >= 0)] * bool(len(acting))
    if 1 < len(acting) <= len(CASES):
        groups = [
            (f"load {fill(names[k], 24, max_lines=1)}".replace("$", r"\$"), cases == k)
            for k in acting
        ]
    # The longest first, so that none hides another.
    longest = [np.linalg.norm(arrows[chosen], axis=1).max() for _, chosen in groups]
    for (label, chosen), colour, rank in zip(
        groups, CASES, np.argsort(np.argsort(longest)), strict=False
    ):
        style = {
            "angles": "xy",
            "scale_units": "xy",
            "scale": 1,
            "units": "inches",
            "clip_on": False,
        }
        style |= {
            "in_layout": False,
            "width": 0.022 if len(tips) < 200 else 0.008,
            "zorder": 5.9 - 0.1 * rank,
        }
        axes.quiver(
            *(tips - arrows)[chosen].T, *arrows[chosen].T, color=colour, label=label, **style
        )
    axes.update_datalim(tips - arrows)


def draw_design(axes: Any, truss: Truss, colours: Any, weight: float = 1.0) -> None:
    """Draw a truss with its supports, masses and loads, and a legend."""
    nodes = on_paper(truss.nodes)
    axes.plot(*nodes.T, ".", color=FAINT, markersize=3 if len(nodes) < 500 else 1, zorder=0)
    draw_supports(axes, truss)
    if isinstance(truss, Frame):
        _draw_ends(axes, truss)
    if (heavy := truss.masses.any(axis=1)).any():
        size = 10 if heavy.sum() < 5 else 5 if heavy.sum() < 40 else 2
        axes.plot(*nodes[heavy].T, "o", color=MASS, markersize=size, zorder=3, label="mass")
    _draw_loads(axes, truss)
    draw_bars(axes, truss, truss.nodes, colours, weight)
    for name, colour in SENSES.values():
        if isinstance(colours, list) and colour in colours:
            axes.plot([], [], color=colour, label=name)
    axes.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, -0.03),
        ncols=6,
        markerscale=0.7,
        frameon=False,
        fontsize="small",
    )
