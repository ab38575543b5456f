"""A result as a workbook."""

from pathlib import Path
from typing import Any

from fdipa._goal.outcome import Outcome
from fdipa._views import members
from fdipa._views.summary import summary_rows
from fem.checks import AXES
from fem.files.drawings import labels, schedule
from fem.files.tables.workbook import write_sheets


def write_workbook(path: Path, result: Outcome) -> None:
    design, analysis = result.design, result.analysis
    assert design is not None and analysis is not None
    by_case = {name: column for name, column in schedule(design, analysis).items() if "_" in name}
    tables: dict[str, Any] = {
        "Bars": members.member_table(result) | by_case,
        "Nodes": {
            "node": labels(design.node_ids, len(design.nodes)),
            **dict(zip(AXES, design.nodes.T, strict=False)),
        },
        **({"Reactions": members.reaction_table(result)} if len(design.load_cases) else {}),
        "Material": members.bill_of_material(result),
    }
    sheets = {
        title: [list(table), *zip(*table.values(), strict=True)] for title, table in tables.items()
    }
    write_sheets(path, {"Summary": [("design", design.name), *summary_rows(result)], **sheets})
