"""Units in which a problem is of order one, so that the user's units change no iteration."""

from dataclasses import dataclass

import numpy as np

from fdipa._truss.problem import Problem


@dataclass(frozen=True)
class Units:
    """The size, in the user's units, of one unit of the dimensionless problem."""

    length: float
    volume: float
    young: float
    density: float
    force: float

    @classmethod
    def of(cls, problem: Problem) -> "Units":
        truss = problem.truss
        length = float(np.linalg.norm(np.ptp(truss.nodes, axis=0)))
        young = float(truss.young.max())
        force = float(np.linalg.norm(truss.load_cases, axis=(1, 2)).max(initial=0))
        total = float(truss.lengths.sum())
        if problem.volume and problem.objective in ("max_frequency", "min_compliance"):
            volume = problem.volume
        elif problem.min_area or problem.max_area:
            volume = total * (problem.min_area or problem.max_area or 0)
        elif problem.compliance and force:
            volume = (force * length) ** 2 / (young * problem.compliance)
        elif truss.masses.any() and problem.min_frequency:
            omega = 2 * np.pi * max(problem.min_frequency.values())
            volume = float(truss.masses.max()) * (omega * length) ** 2 / young
        else:
            volume = problem.volume or length**3
        density = float(truss.density.max()) or float(truss.masses.max()) / volume or 1.0
        if truss.gravity is not None:
            force = force or density * volume * float(np.linalg.norm(truss.gravity))
        return cls(length, volume, young, density, force or 1.0)

    @property
    def mass(self) -> float:
        return self.density * self.volume

    @property
    def eigenvalue(self) -> float:
        return self.young / (self.density * self.length**2)

    @property
    def stress(self) -> float:
        return self.force * self.length / self.volume

    @property
    def displacement(self) -> float:
        return self.length * self.stress / self.young

    @property
    def compliance(self) -> float:
        return self.force * self.displacement

    def objective(self, name: str | None) -> float:
        """Return the factor from the minimized quantity to the objective as the user states it."""
        return {
            "max_frequency": -self.eigenvalue,
            "min_volume": self.volume,
            "min_mass": self.mass,
            "min_compliance": self.compliance,
        }[str(name)]

    def scaled(self, problem: Problem) -> Problem:
        """Return the dimensionless problem. Its bars are listed, in the order of the original."""

        def over(value: float | None, unit: float) -> float | None:
            return None if value is None else value / unit

        truss, area, strain = problem.truss, self.volume / self.length, self.stress / self.young
        return Problem(
            truss.replace(
                nodes=(truss.nodes - truss.nodes.min(axis=0)) / self.length,
                bars=truss.bars,
                young=truss.young / self.young,
                density=truss.density / self.density,
                load_cases=truss.load_cases / self.force,
                masses=truss.masses / self.mass,
                gravity=None if truss.gravity is None else truss.gravity * self.mass / self.force,
                areas=None,
            ),
            problem.objective,
            volume=over(problem.volume, self.volume),
            compliance=over(problem.compliance, self.compliance),
            min_frequency={k: f / self.eigenvalue**0.5 for k, f in problem.min_frequency.items()},
            min_area=problem.min_area / area,
            max_area=over(problem.max_area, area),
            stress={side: limit / self.stress for side, limit in problem.stress.items()},
            displacement=None
            if problem.displacement is None
            else problem.displacement / self.displacement,
            euler=over(problem.euler, strain * self.length**2 / area),
            buckling=over(problem.buckling, 1 / strain),
        )
