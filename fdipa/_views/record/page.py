"""A result as HTML: a self-contained calculation record, or a notebook's output."""

import base64
import io
from collections.abc import Iterable, Iterator
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from fdipa._goal.outcome import Outcome
from fdipa._views import beams, members
from fdipa._views.display import Display
from fdipa._views.plot import draw_comparison, history_series, plot_result
from fdipa._views.record import pictures, text
from fdipa._views.record.interactive import convergence_figure, design_figure, modes_figure
from fdipa._views.record.tables import listing, table
from fdipa._views.record.verdict import governing_checks, verdict
from fdipa._views.summary import summary_rows
from fdipa._views.welding import Welding
from fem.checks import AXES, letters
from fem.files.drawings import labels
from fem.files.text import write_text
from fem.frame import Frame, turning_axes
from fem.model import Truss, roller_normals

PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{title}</title><style>{style}</style></head><body>
{body}
</body></html>
"""
STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222;
       max-width: 1100px; margin: 2em auto; padding: 0 1em }
h1, h2, h3 { color: #1f4e79; overflow-wrap: anywhere; break-after: avoid }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2em .5em; border-bottom: 1px solid #ddd; text-align: left }
thead th { position: sticky; top: 0; background: #fff }
img { max-width: 100% } img, tr { break-inside: avoid }
td { overflow-wrap: break-word; max-width: 60vw } .long td { max-width: 22em }
li { overflow-wrap: anywhere }
.long { max-height: 36em; overflow-y: auto; font-size: 13px; margin-bottom: 1em }
.long pre { font-size: 11px; white-space: pre-wrap }
.verdict { border-left: 6px solid; padding: .2em 1em; background: #f6f6f6; break-inside: avoid }
.verdict p { font-size: 1.2em; font-weight: 600; color: #222; margin: .5em 0 } .verdict li { color: #222 }
.good { color: #1b7837 } .doubtful { color: #e69f00 } .bad { color: #c0392b }
@page { margin: 15mm }
@media print {
  body { font-size: 9pt; margin: 0; padding: 0 } .screen { display: none } thead th { position: static }
  .long { max-height: none; overflow: visible; font-size: 8pt } .long pre { font-size: 7pt }
  th, td { padding: .1em .35em } img { max-height: 200mm }
}
"""
#: Browsers are slow with more bars than this in an interactive figure.
MOST_INTERACTIVE = 10_000
FIRST_COLUMNS = "bar", "section", "utilization", "limit", "combination", "case"


def _listing(result: Outcome, columns: members.Columns) -> str:
    """A table that is split repeats the columns that name its rows."""
    is_by_case = next(iter(columns), "") == "case" and not columns.keys().isdisjoint(
        {"node", "bar"}
    )
    return listing(columns, Display.of(result), 1 + (is_by_case or "axis" in columns))


def _points(lines: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return items and f"<ul>{items}</ul>"


def _picture(figure: Any, meaning: str, dpi: int = 130) -> str:
    figure.savefig(png := io.BytesIO(), format="png", dpi=dpi)
    return f'<img alt="{meaning}" src="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}">'


def _interactive(title: str, name: str, figure: dict[str, Any], with_library: bool) -> str:
    """Return a section that is shown on a screen, and left out in print."""
    import plotly.io

    config = {"displaylogo": False, "scrollZoom": name != "convergence", "responsive": True}
    config["showSendToCloud"] = False  # the button would upload the design to Plotly's service
    plot = plotly.io.to_html(
        figure, config, include_plotlyjs=with_library, full_html=False, div_id=name
    )
    return f'<div class="screen"><h2>{title}</h2>{plot}</div>'


def _of_beams(result: Outcome, frame: Frame) -> Iterator[str]:
    if frame.moments is not None:
        moments = members.by_node(result, frame.moments, np.asarray(frame.moments.any(axis=2)), "M")
        yield "<h3>Moments</h3>" + _listing(result, moments)
    if frame.line_loads is not None:
        yield "<h3>Loads per length of bar</h3>" + _listing(
            result, members.line_load_table(result, frame)
        )
    if ends := beams.end_table(frame):
        yield "<h3>Ends and axes</h3>" + _listing(result, ends)


def _checks(result: Outcome) -> Iterator[str]:
    """Yield those of a frame's beams, or of a truss as it is welded."""
    if tables := result._is_frame and beams.check_tables(result):
        yield "<h2>Checks of the beams</h2>" + _points(text.beam_rules(result))
        yield from (
            f"<h3>{title}</h3>" + _listing(result, table) for title, table in tables.items()
        )
    if welding := Welding.of(result):
        yield "<h2>As welded</h2>" + _points([welding.summary(Display.of(result))])
        yield _picture(pictures.moment_figure(result, welding.response), "secondary moments")
        yield _listing(result, welding.table())


def _given(result: Outcome, design: Truss) -> Iterator[str]:
    yield "<h2>Inputs</h2>" + table(text.inputs(result))
    yield from (_picture(figure, "supports and loads") for figure in pictures.loads_figures(result))
    if (count := len(design.load_cases)) > pictures.MOST_CASES:
        yield f"<p>The first {pictures.MOST_CASES} of {count:,} load cases are drawn.</p>"
    used = np.flatnonzero(np.bincount(design.bars.ravel(), minlength=len(design.nodes)))
    held = [letters(row) for row in design.supports]
    for node, normal in roller_normals(design):
        held[node] += f" along {normal.round(5).tolist()}"
    if isinstance(design, Frame):
        for node, axis in np.argwhere(design.clamped):
            held[node] += f", about {turning_axes(design.dim)[axis]}"
    nodes = {
        "node": labels(design.node_ids, len(design.nodes)),
        **dict(zip(AXES, design.nodes.T, strict=False)),
    }
    nodes |= {
        "held": np.array(held),
        **({"mass": design.masses.max(axis=1)} if design.masses.any() else {}),
    }
    yield "<h3>Joints</h3>" + _listing(
        result, {name: column[used] for name, column in nodes.items()}
    )
    if design.load_cases.any():
        yield "<h3>Loads</h3>" + _listing(
            result,
            members.by_node(
                result, design.load_cases, np.asarray(design.load_cases.any(axis=2)), "F"
            ),
        )
    if isinstance(design, Frame):
        yield from _of_beams(result, design)
    if design.combinations:
        yield "<h3>Combinations</h3>" + table(text.combinations(design), ["name", "for", "loads"])
    yield "<h2>Assumptions, and what was not checked</h2>" + _points(text.assumptions(result))


def _under_load(result: Outcome) -> Iterator[str]:
    yield "<h2>Reactions</h2>" + _listing(result, members.reaction_table(result))
    yield "<h3>Equilibrium</h3>" + _listing(result, members.equilibrium(result))
    for name, envelope in members.envelope_tables(result).items():
        yield f"<h3>Envelope of the {name}</h3>" + _listing(result, envelope)
    if result._is_frame:
        moments = pictures.moment_figure(result, result._response)
        yield "<h2>Bending moments</h2>" + _picture(moments, "bending moments")
    shapes = pictures.deflection_figure(result)
    yield "<h2>Deflected shapes</h2>" + _picture(shapes, "deflected shapes")
    if len(shapes.axes) == pictures.PANELS:
        yield f"<p>These are the {pictures.PANELS} largest.</p>"
    if used := members.utilization(result):
        yield "<h2>Utilization</h2>" + _picture(
            pictures.utilization_figure(result, used[0]), "utilization"
        )


def _record(result: Outcome, design: Truss) -> Iterator[str]:
    assert result.analysis is not None
    small = len(design.bars) <= MOST_INTERACTIVE
    if small:
        yield _interactive("Design", "design", design_figure(result, design), True)
    if result._is_simplified:
        yield "<h2>The ideal and the built design</h2>" + _picture(
            draw_comparison(result), "ideal and built"
        )
    yield from _given(result, design)
    if result.envelopes:
        yield from _under_load(result)
    if small and len(result.frequencies_hz):
        modes = modes_figure(result, design, result.analysis)
        yield _interactive("Vibration modes", "modes", modes, False)
    if len(history_series(result, "objective")[0]) > 2 and not result._is_simplified:
        yield _interactive("Convergence", "convergence", convergence_figure(result), not small)
    yield "<h2>Bill of material</h2>" + _listing(result, members.bill_of_material(result))
    bars = members.member_table(result)
    first = {name: bars[name] for name in FIRST_COLUMNS if name in bars}
    yield ("<h2>Bars</h2>" + _points(text.member_rules(result)) + _listing(result, first | bars))
    yield from _checks(result)


def write_report(path: Path, result: Outcome) -> None:
    design = result.design
    title = escape((design and design.name) or f"{'Frame' if result._is_frame else 'Truss'} design")
    grade, (headline, *doubts) = verdict(result)
    parts = [
        f"<h1>{title}</h1>",
        f'<div class="verdict {grade}"><p>{escape(headline)}</p>{_points(doubts)}</div>',
    ]
    if result.limits:
        parts.append("<h2>Governing checks</h2>" + _listing(result, governing_checks(result)))
    rows = (row for row in summary_rows(result) if row[0] not in ("active", "warning"))
    parts.append("<h2>Summary</h2>" + table(rows))
    parts += [] if design is None else _record(result, design)
    write_text(path, PAGE.format(title=title, style=STYLE, body="\n".join(parts)))


def notebook_html(result: Outcome) -> str:
    """Return the picture, as an embedded PNG, above the summary."""
    picture = "" if result.design is None else _picture(plot_result(result, None), "the design", 90)
    return picture + table(summary_rows(result))
