"""Writing a truss as Abaqus input that CalculiX also runs."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from fem.checks import InputError
from fem.files.deck import deck_ids, note_lines, sections
from fem.files.text import write_text
from fem.model import Truss, node_listing


def _row(*values: object) -> str:
    """CalculiX reads at most 20 characters of a number."""
    return ", ".join(f"{v:.13g}" if isinstance(v, float) else str(v) for v in values)


def _element_set(name: str, ids: Iterable[int]) -> list[str]:
    ids = list(ids)
    return [f"*ELSET, ELSET={name}", *(_row(*ids[k : k + 8]) for k in range(0, len(ids), 8))]


def _steps(truss: Truss, node_ids: list[int]) -> list[str]:
    lines = []
    for loads in truss.load_cases:
        lines += ["*STEP", "*STATIC", "*CLOAD, OP=NEW"]
        lines += [
            _row(node_ids[node], axis + 1, loads[node, axis]) for node, axis in np.argwhere(loads)
        ]
        if truss.gravity is not None and (size := np.linalg.norm(truss.gravity)):
            direction = np.pad(truss.gravity / size, (0, 3 - truss.dim))
            lines += ["*DLOAD", _row("BARS", "GRAV", size, *direction)]
        lines += ["*NODE PRINT, NSET=NODES", "U", "*END STEP"]
    return lines or ["*STEP", "*FREQUENCY", "6", "*END STEP"]


def write_abaqus(path: Path, truss: Truss) -> None:
    """Write a static step for each load case, or a frequency step if there is none."""
    if len(uneven := np.flatnonzero(np.ptp(truss.masses, axis=1))):
        where = node_listing(truss, uneven)
        raise InputError(
            f"{path}: this format cannot hold a mass that differs by axis, as on {where}"
        )
    node_ids, bar_ids = (
        deck_ids(truss.node_ids, len(truss.nodes)).tolist(),
        deck_ids(truss.bar_ids, len(truss.bars)),
    )
    lines = [*note_lines(truss, "**"), "*NODE, NSET=NODES"]
    lines += [_row(node, *point) for node, point in zip(node_ids, truss.nodes, strict=True)]
    lines.append(f"*ELEMENT, TYPE=T{truss.dim}D2, ELSET=BARS")
    lines += [
        _row(bar, node_ids[i], node_ids[j]) for bar, (i, j) in zip(bar_ids, truss.bars, strict=True)
    ]
    materials, material, areas, section = sections(truss)
    for k, (young, density) in enumerate(materials):
        lines += [f"*MATERIAL, NAME=M{k + 1}", "*ELASTIC", _row(young, 0.0)]
        lines += ["*DENSITY", _row(density)] if density else []
    members = np.split(
        bar_ids[np.argsort(section, kind="stable")], np.cumsum(np.bincount(section))[:-1]
    )
    for k, area in enumerate(areas):
        lines += _element_set(f"S{k + 1}", members[k])
        lines += [f"*SOLID SECTION, ELSET=S{k + 1}, MATERIAL=M{material[k] + 1}", _row(area)]
    for element, node in enumerate(np.flatnonzero(truss.masses[:, 0]), int(bar_ids.max()) + 1):
        lines += [f"*ELEMENT, TYPE=MASS, ELSET=P{element}", _row(element, node_ids[node])]
        lines += [f"*MASS, ELSET=P{element}", _row(truss.masses[node, 0])]
    lines.append("*BOUNDARY")
    lines += [
        _row(node_ids[node], axis + 1, axis + 1) for node, axis in np.argwhere(truss.supports)
    ]
    write_text(path, "\n".join([*lines, *_steps(truss, node_ids), ""]), "ascii")
