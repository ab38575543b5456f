"""Keeping the price of each equality above its multiplier, but not far above.

Too low a price leaves the potential's minimum off the equality. Too high a price presses the
iterates against it, and where it is curved they crawl.
"""

import numpy as np

from fdipa._core.program import Iterate
from fdipa._general.translation import Translation
from kernels.types import Array

#: A price doubles when it exceeds its multiplier by less than this share of itself.
THIN = 0.1
#: A curved equality's price halves when its multiplier is below this share of it.
EXCESSIVE = 0.1
#: It stays above this share of the price that it would be given afresh.
FLOOR = 0.05
#: Prices fall at most this often, so that in the end the potential stays the same.
MOST_CUTS = 40


class Pricing:
    """Decides, after each iteration, whether the prices should change."""

    def __init__(self, cuts: int = MOST_CUTS) -> None:
        self._cuts = cuts  # how many are left

    def changes(self, translation: Translation, state: Iterate) -> list[Array] | None:
        """Return what to add to each price, or None if all stay."""
        sides, prices = translation.sides, translation.prices
        if not prices:
            return None
        margins = [state.multiplier[rows] for rows in sides]
        fresh, changes = translation.fresh_prices(state.point.x), []
        for rows, price, margin, fair in zip(sides, prices, margins, fresh, strict=True):
            cut = (np.abs(margin - price) < EXCESSIVE * price) & (price > FLOOR * fair)
            cut &= not rows.linear and self._cuts > 0
            changes.append(price * np.select([margin < THIN * price, cut], [1.0, -0.5]))
        self._cuts -= any((change < 0).any() for change in changes)
        return changes if any(change.any() for change in changes) else None
