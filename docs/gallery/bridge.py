"""The lightest steel bridge that is stiff enough under a truck at any of five places."""

import numpy as np

import fdipa

# A 24 m span under a shallow arch, with a clear opening for a path at mid-span.
outline = [(0, 0), (24, 0), (24, 2), (18, 6), (6, 6), (0, 2)]
nodes, bars = fdipa.polygon(outline, 2.0, holes=[[(10, 2), (14, 2), (14, 4), (10, 4)]])
deck = {x: int(np.argmin(np.hypot(*(nodes - (x, 0)).T))) for x in range(0, 25, 4)}
truss = fdipa.Truss(
    nodes,
    bars,
    supports={deck[0]: "xy", deck[24]: "y"},
    young=210e9,
    density=7850,
    load_cases=[{deck[x]: (0, -300e3)} for x in range(4, 21, 4)],
    gravity=(0, -9.81),
    name="bridge",
)
truss = truss.replace(groups=fdipa.symmetry_groups(truss, mirror="x"))
result = fdipa.solve(fdipa.Problem(truss, "min_mass", compliance=300e3 * 0.02))  # about 20 mm
print(result)
result.plot("bridge.png")
