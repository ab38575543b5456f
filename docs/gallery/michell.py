"""Michell's cantilever on a grid: 3 long and 2 deep, with a unit load and unit stress limits."""

import fdipa

nodes = fdipa.grid(25, 17, spacing=1 / 8)
truss = fdipa.Truss(
    nodes,
    "all",
    supports=nodes[:, 0] == 0,
    young=1,
    density=1,
    load_cases={224: (0, -1)},
    name="Michell",
)
result = fdipa.solve(fdipa.Problem(truss, "min_volume", stress=1))
print(result)
result.plot("michell.png")
