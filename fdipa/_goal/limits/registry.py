"""Every kind of limit, in the order in which a result lists them."""

from fdipa._goal.limits import (
    analysis,
    area,
    buckling,
    compliance,
    displacement,
    euler,
    frequency,
    stress,
    volume,
)
from fdipa._goal.limits.kind import LimitKind

KINDS: tuple[LimitKind, ...] = (
    volume.Volume(),
    area.LeastArea(),
    area.LargestArea(),
    compliance.Compliance(),
    frequency.Frequency(),
    stress.Stress(),
    displacement.Displacement(),
    euler.Euler(),
    buckling.Buckling(),
    analysis.AnalysisKind(),
)
