"""The highest frequency for an aluminium mast that carries 80 kg of equipment, in SI units."""

import numpy as np

import fdipa

nodes, bars = fdipa.box((1.6, 1.6, 6.0), 0.9, max_length=2.6)
top = int(np.argmin(np.linalg.norm(nodes - (0.8, 0.8, 6.0), axis=1)))
truss = fdipa.Truss(
    nodes,
    bars,
    supports=nodes[:, 2] == 0,
    young=70e9,
    density=2700,
    masses={top: 80.0},
    load_cases=[{top: (2e3, 0, -800)}, {top: (0, 2e3, -800)}],  # wind from either side, and weight
    name="mast",
)
result = fdipa.solve(fdipa.Problem(truss, volume=0.015, compliance=15.0))
print(result)
result.plot("mast.png")
