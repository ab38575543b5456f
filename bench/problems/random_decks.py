"""Seeded random decks for CalculiX, and what `ccx` makes of them."""

import re
import subprocess
import warnings
from pathlib import Path

import numpy as np

import fdipa

Lines = list[str]
NODES, BARS = 6, 12


def _row(*values: object) -> str:
    return ", ".join(f"{v:.6g}" if isinstance(v, float) else str(v) for v in values)


def _node_sets(rng: np.random.Generator) -> Lines:
    """A and B hold loaded nodes, perhaps twice, perhaps by way of each other."""
    lines = []
    for name in ["A", "B", *rng.choice(["A", "B"], rng.integers(0, 3))]:
        members = rng.choice([4, 5, 6], rng.integers(1, 3), replace=rng.random() < 0.2).tolist()
        if rng.random() < 0.2:
            lines += [f"*NSET, NSET={name}, GENERATE", _row(members[0], 6)]
        else:
            lines += [
                f"*Nset, nset={name}",
                _row(*members, *["A"] * (name == "B" and rng.random() < 0.3)),
            ]
    return lines


def _model(rng: np.random.Generator) -> Lines:
    """An octahedron on three pins, each of its bars in one of two sections."""
    angles = np.radians([0, 120, 240, 60, 180, 300])
    points = np.column_stack([np.cos(angles), np.sin(angles), np.arange(NODES) // 3 * 1.5])
    points += rng.uniform(-0.15, 0.15, points.shape)
    pairs = [
        (1, 4),
        (2, 4),
        (2, 5),
        (3, 5),
        (3, 6),
        (1, 6),
        (4, 5),
        (5, 6),
        (6, 4),
        (1, 5),
        (2, 6),
        (3, 4),
    ]
    lines = ["*NODE, NSET=NALL", *(_row(k, *point) for k, point in enumerate(points, 1))]
    lines += ["*ELEMENT, TYPE=T3D2, ELSET=BARS", *(_row(k, *p) for k, p in enumerate(pairs, 1))]
    lines += ["*ELEMENT, TYPE=MASS, ELSET=LUMPS", "21, 5", "22, 6"]
    lines += ["*MASS, ELSET=LUMPS", _row(rng.uniform(1, 9))]
    lines += ["*ELSET, ELSET=ALL", "BARS, LUMPS", "*ELSET, ELSET=THIN, GENERATE", "1, 5"]
    lines += [
        "*ELSET, ELSET=STOUT, GENERATE",
        "6, 11",
        "*NSET, NSET=BASE",
        "1, 2",
        "*NSET, NSET=GUIDED",
        "1",
    ]
    lines += ["*ELSET, ELSET=STOUT", str(BARS)] * (early := rng.random() < 0.8)
    lines += ["*MATERIAL, NAME=STEEL", "*ELASTIC", "2.1E11, 0.", "*DENSITY", "7850."]
    for name, area in (("THIN", 1e-4), ("STOUT", 3e-4)):
        lines += [f"*SOLID SECTION, ELSET={name}, MATERIAL=STEEL", _row(area)]
    late = ["*NSET, NSET=BASE", "3", *["*ELSET, ELSET=STOUT", str(BARS)] * (not early)]
    late += ["*NSET, NSET=GUIDED", "4"] * (rng.random() < 0.3)
    if rng.random() < 0.2:
        late += ["*NSET, NSET=TURNED", "4", "*TRANSFORM, NSET=TURNED", _row(*rng.normal(size=6))]
    blocks = [["*BOUNDARY", "BASE, 1, 3", "GUIDED, 2"], late, _node_sets(rng)]
    return lines + [
        line
        for k in (rng.permutation(3) if rng.random() < 0.3 else (1, 2, 0))
        for line in blocks[k]
    ]


def _step(rng: np.random.Generator, gravity: Lines) -> Lines:
    def operation() -> str:
        return str(rng.choice(["", "", ", OP=NEW", ", op=mod"]))

    procedure = rng.choice(["*STATIC", "*FREQUENCY\n2", "*BUCKLE\n1"], p=[0.8, 0.1, 0.1])
    lines = ["*STEP" + ", PERTURBATION" * (rng.random() < 0.05), str(procedure)]
    if rng.random() < 0.2:
        lines += [
            f"*BOUNDARY{operation()}",
            "BASE, 1, 3",
            f"*BOUNDARY{operation()}",
            "GUIDED, 2, 2",
        ]
    for _ in range(0 if "FREQ" in procedure else rng.integers("BUCK" in procedure, 3)):
        lines.append(f"*CLOAD{operation()}")
        for target in rng.choice(["4", "5", "6", "A", "B"], rng.integers(1, 4)):
            lines.append(_row(target, rng.integers(1, 4), 50 * rng.normal()))
    if gravity and "FREQ" not in procedure:
        lines += [f"*DLOAD{operation()}", *gravity]
    shown = "NALL" if procedure == "*STATIC" else "GUIDED"
    return [*lines, f"*NODE PRINT, NSET={shown}, GLOBAL=YES", "U", "*END STEP"]


def random_deck(seed: int) -> str:
    """Return a deck of one to four steps. Gravity, if any, is given in some of them."""
    rng = np.random.default_rng(seed)
    pulls = [(9.81, 0, 0, -1), (3.0, 1, 0, 0), (2.0, 0, 0, -2), (1.0, 1, 1, 0)]
    gravity = [
        _row(rng.choice(["BARS", "ALL", "LUMPS"]), "GRAV", *pulls[k])
        for k in rng.integers(0, 4, rng.choice([0, 0, 1, 2, 3]))
    ]
    lines = _model(rng)
    for k in range(rng.integers(1, 5)):
        lines += _step(
            rng, gravity if k == 0 or rng.random() < 0.6 else gravity[:1] * (rng.random() < 0.2)
        )
    return "\n".join([*lines, ""])


def run_calculix(path: Path, nodes: str = "NALL") -> tuple[list[np.ndarray], np.ndarray]:
    """Return each table of the displacements of a set, and the frequencies."""
    subprocess.run(["ccx", path.stem], cwd=path.parent, capture_output=True, check=False)
    text, number = path.with_suffix(".dat").read_text(), r" +(-?\d\.\d+E[-+]\d+)"
    tables = re.findall(rf"displacements .* set {nodes} .*\n\n((?: +\d.*\n)+)", text)
    steps = [np.array(re.findall(number * 3, table), float) for table in tables]
    rows = re.findall(rf"(?m)^ +\d+{number * 4} *$", text.split("P A R T")[0])
    return steps, np.array([row[2] for row in rows], float)


def verdict(seed: int, folder: Path) -> str:
    """Return "agrees", "agrees, with a warning", "refused: why" or "differs"."""
    text, path = random_deck(seed), folder / "deck.inp"
    path.write_text(text)
    with warnings.catch_warnings(record=True, action="always") as warned:
        try:
            ours = fdipa.analyze(fdipa.load(path)).displacements
        except fdipa.InputError as error:
            return f"refused: {re.split(r'[,;]', str(error).rpartition(': ')[2])[0]}"
    finished = True
    static = [p == "STATIC" for p in re.findall(r"(?m)^\*(STATIC|BUCKLE)", text)]
    theirs = np.reshape(run_calculix(path)[0], (-1, NODES, 3))
    ours = ours[static] if len(ours) == len(static) else ours
    if len(theirs) < len(ours) and "*BUCKLE" in text:  # ccx dies in some buckling steps
        ours, finished = ours[: len(theirs)], False
    if ours.shape != theirs.shape or not np.allclose(
        ours, theirs, 0, 1e-5 * np.abs(ours).max(initial=1e-9)
    ):
        return "differs"
    return "agrees" + " as far as ccx ran" * (not finished) + ", with a warning" * bool(warned)
