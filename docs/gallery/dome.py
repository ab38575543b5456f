"""The lightest lamella dome under snow, with limits on frequency, stress and both kinds of buckling."""

import numpy as np

import fdipa

RINGS, AROUND = 5, 16
ring, place = np.divmod(np.arange(RINGS * AROUND), AROUND)
slope, turn = np.radians(70 - 14 * ring), 2 * np.pi * (place + ring / 2) / AROUND
rings = 10 * np.column_stack(
    [np.sin(slope) * np.cos(turn), np.sin(slope) * np.sin(turn), np.cos(slope)]
)
nodes, crown = np.vstack([rings, (0, 0, 10)]), RINGS * AROUND

each, beside = np.arange(crown), ring * AROUND + (place + 1) % AROUND
above = np.minimum(each + AROUND, crown)
pairs = [(each[AROUND:], beside[AROUND:]), (each, above), (beside[:-AROUND], above[:-AROUND])]
truss = fdipa.Truss(
    nodes,
    np.vstack([np.column_stack(pair) for pair in pairs]),
    supports=range(AROUND),
    young=210e9,
    density=7850,
    masses=np.full(len(nodes), 100.0),
    load_cases=dict.fromkeys(range(AROUND, crown + 1), (0, 0, -5e3)),
    name="dome",
)
truss = truss.replace(groups=fdipa.symmetry_groups(truss, rotation=AROUND))
problem = fdipa.Problem(
    truss,
    "min_mass",
    min_area=5e-5,
    min_frequency={1: 9, 3: 10},
    stress=160e6,
    euler=0.8,  # I/A² of a tube whose diameter is 20 times its wall
    buckling=4,
)
result = fdipa.solve(problem)
print(result)
result.plot("dome.png")
