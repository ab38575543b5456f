"""Michell's cantilever on a grid: 3 long and 2 deep, with a unit load and unit stress limits.

`python michell.py 28` takes 28 cells to the unit of length in place of 8.
"""

import sys

import fdipa

cells = int(sys.argv[1]) if __name__ == "__main__" and len(sys.argv) > 1 else 8
across, up = 3 * cells + 1, 2 * cells + 1
nodes = fdipa.grid(across, up, spacing=1 / cells)
truss = fdipa.Truss(
    nodes,
    "all",
    supports=nodes[:, 0] == 0,
    young=1,
    density=1,
    load_cases={across * (cells + 1) - 1: (0, -1)},
    name="Michell",
)
result = fdipa.solve(fdipa.Problem(truss, "min_volume", stress=1))
print(result)
result.plot("michell.png")
