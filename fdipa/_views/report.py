"""A result as HTML: one self-contained page, or a notebook's output."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

from fdipa._goal.outcome import Outcome
from fdipa._views.plot import plot_result
from fdipa._views.report_figures import convergence_figure, design_figure, modes_figure
from fdipa._views.summary import SYMBOLS, summary_rows
from fem.files.drawings import schedule
from fem.files.text import write_text

PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{title}</title><style>{style}</style></head><body>
{body}
</body></html>
"""
STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222;
       max-width: 1100px; margin: 2em auto; padding: 0 1em }
h1, h2 { color: #1f4e79; overflow-wrap: anywhere }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2em .8em; border-bottom: 1px solid #ddd; text-align: left }
thead th { position: sticky; top: 0; background: #fff }
.long { max-height: 30em; overflow: auto }
"""


def _table(rows: Iterable[Sequence[Any]], header: Sequence[str] = ()) -> str:
    def line(cells: Sequence[Any], tag: str) -> str:
        texts = (f"{cell:.5g}" if isinstance(cell, float) else str(cell) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    head = f"<thead>{line(header, 'th')}</thead>" if header else ""
    return f"<table>{head}<tbody>" + "\n".join(line(row, "td") for row in rows) + "</tbody></table>"


def _figure(name: str, figure: dict[str, Any], with_library: bool = False) -> str:
    import plotly.io

    config = {"displaylogo": False, "scrollZoom": name != "convergence", "responsive": True}
    config["showSendToCloud"] = False  # the button would upload the design to Plotly's service
    return plotly.io.to_html(
        figure, config, include_plotlyjs=with_library, full_html=False, div_id=name
    )


def write_report(path: Path, result: Outcome) -> None:
    design, analysis = result.design, result.analysis
    title = escape((design and design.name) or "Truss design")
    parts = [f"<h1>{title}</h1>", _table(row for row in summary_rows(result) if row[0] != "active")]
    if design is not None and analysis is not None:
        parts += [
            "<h2>Design</h2>",
            _figure("design", design_figure(design, result.areas), with_library=True),
        ]
        limits = [
            (k.name, f"{k.used:.1%}", "active" if k.active else "", k.gain) for k in result.limits
        ]
        parts += [
            "<h2>Limits</h2>",
            _table(
                limits, ["limit", "used", "", f"gain in {SYMBOLS[result.goal]} if relaxed by 1%"]
            ),
        ]
        if len(result.frequencies_hz):
            parts += [
                "<h2>Vibration modes</h2>",
                _figure(
                    "modes",
                    modes_figure(design, result.areas, analysis.modes, result.frequencies_hz),
                ),
            ]
        parts += ["<h2>Convergence</h2>", _figure("convergence", convergence_figure(result))]
        columns = schedule(design, analysis)
        bars = _table(zip(*columns.values(), strict=True), list(columns))
        parts += ["<h2>Bars</h2>", f'<div class="long">{bars}</div>']
    write_text(path, PAGE.format(title=title, style=STYLE, body="\n".join(parts)))


def notebook_html(result: Outcome) -> str:
    """Return the picture, as an embedded PNG, above the summary."""
    picture = ""
    if result.design is not None:
        plot_result(result, None).savefig(png := io.BytesIO(), format="png", dpi=90)
        data = base64.b64encode(png.getvalue()).decode()
        picture = f'<img alt="the design" src="data:image/png;base64,{data}">'
    return picture + _table(summary_rows(result))
