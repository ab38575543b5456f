"""The still pictures of the calculation record, which print as they are seen."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fdipa._goal.outcome import Outcome
from fdipa._views.diagrams import axis_lines, deflections
from fdipa._views.display import Display
from fdipa._views.plot import (
    deflection_scale,
    draw_deflected,
    draw_moment_diagram,
    draw_utilization,
)
from fdipa._views.structure import FAINT, aspect_of, draw_design, entitle, label_bars, new_figure
from fem.files.drawings import labels
from fem.mechanics.response import Response
from fem.model import Truss, case_names
from kernels.types import Array

#: A figure has at most so many panels, and at most so many load cases are drawn.
PANELS, MOST_CASES = 6, 18
#: Bars are numbered in the picture up to this many.
MOST_NUMBERED = 80


def _figure(result: Outcome, panels: int = 1) -> tuple[Any, list[Any]]:
    design = result.design
    assert design is not None
    tall = float(np.clip(9 * aspect_of(design) + 1, 2.2, 5.5))
    across = min(panels, 2 if tall > 4 else 1)
    down = -(-panels // across)
    figure = new_figure(9, tall * down / across**0.5)
    cells = figure.add_gridspec(down, across)
    return figure, [figure.add_subplot(cells[k]) for k in range(panels)]


def loads_figures(result: Outcome) -> Iterator[Any]:
    """Draw the supports, the masses, and each load case on its own. Each figure fits a page."""
    design = result.design
    assert design is not None
    cases = range(np.clip(len(design.load_cases), 1, MOST_CASES))
    for first in cases[::PANELS]:
        yield _loads_figure(result, design, cases[first : first + PANELS])


def _loads_figure(result: Outcome, design: Truss, cases: range) -> Any:
    figure, panels = _figure(result, len(cases))
    for case, axes in zip(cases, panels, strict=True):
        tables = {
            key: getattr(design, key, None) for key in ("load_cases", "moments", "line_loads")
        }
        alone = {key: table[case : case + 1] for key, table in tables.items() if table is not None}
        draw_design(axes, design.replace(**alone, combinations=None), FAINT)
        entitle(axes, f"load case {case_names(design)[case]}" if len(design.load_cases) else "")
    return figure


def moment_figure(result: Outcome, response: Response) -> Any:
    figure, (axes,) = _figure(result)
    draw_moment_diagram(axes, response, Display.of(result))
    return figure


def utilization_figure(result: Outcome, used: Array) -> Any:
    design = result.design
    assert design is not None
    figure, (axes,) = _figure(result)
    draw_utilization(axes, design, used)
    if len(used) <= MOST_NUMBERED:
        label_bars(axes, design, labels(design.bar_ids, len(used)).astype(str))
    return figure


def deflection_figure(result: Outcome) -> Any:
    design = result.design
    assert design is not None
    if result._is_frame:
        lines, cases = axis_lines(result._response), deflections(result._response, PANELS)
    else:
        lines, cases = design.nodes, result.envelopes["displacements"]._longest(PANELS)
    scale = deflection_scale(design, max(largest for _, largest, _ in cases))
    figure, panels = _figure(result, len(cases))
    for axes, case in zip(panels, cases, strict=True):
        draw_deflected(axes, design, lines, case, scale, Display.of(result))
    return figure
