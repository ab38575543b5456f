"""The shadow prices of the limits on area, which every method keeps as bounds."""

from fdipa._core.cones.vector import Box
from fdipa._goal.limits.area import MAX_AREA, MIN_AREA
from kernels.types import Array


def area_prices(box: Box, multiplier: Array) -> dict[str, float]:
    """Return what the area limits cost, for each unit of relative relaxation."""
    prices = multiplier * box.limit
    return {
        MIN_AREA: float(prices[box.sign > 0].sum()),
        MAX_AREA: float(prices[box.sign < 0].sum()),
    }
