"""A goal whose candidates are generated: what it may ask, and the pool that stands for them."""

from dataclasses import replace

import numpy as np

from fdipa._core.versions import SPARSE
from fdipa._goal.goal import Goal, limits_of, nonconvex_limits, on_bars
from fdipa._goal.run import Options
from fem.checks import InputError
from fem.domains.generated import PairSet
from fem.frame import Frame
from fem.model import bar_rule
from fem.pool import Pool

#: There is room for so many generated bars for each node.
SLOTS = 60
LIMITS = "volume", "compliance", "min_frequency", "stress", "analysis", "shown_in"


def generating_options(goal: Goal, options: Options, has_checkpoint: bool) -> Options:
    """Return those that can read a pool. Refuse what cannot go with one."""
    truss, version = goal.truss, options.version
    by_bar = [truss.young, truss.density, *goal.stress.values()]
    obstacles = {kind.keyword: kind.keyword not in LIMITS for kind, _ in limits_of(goal)} | {
        "limits on higher modes": set(nonconvex_limits(goal)) - {"stress"},
        "materials or limits by bar": any(map(np.ptp, by_bar)),
        "groups": truss.groups is not None,
        "bar_ids": truss.bar_ids is not None,
        "beams": isinstance(truss, Frame),
        "a checkpoint": has_checkpoint,
        "a dense method": version.classic or version.newton not in (None, SPARSE),
        "member_adding=False": options.member_adding is False,
    }
    for name in (name for name, applies in obstacles.items() if applies):
        raise InputError(f"bars.generated: it does not go with {name}; list the bars instead")
    return replace(options, version=replace(version, newton=SPARSE), member_adding=True)


class Generated:
    """`goal` has the listed bars, and then the slots."""

    def __init__(self, goal: Goal) -> None:
        truss = goal.truss
        self._listed = len(truss.bars)
        self._candidates = PairSet(truss.nodes, bar_rule(truss) or {})
        self.count = len(self._candidates)
        slots = np.zeros(SLOTS * len(truss.nodes), int)
        self.goal = on_bars(goal, np.append(np.arange(self._listed), slots))

    def pooled(self, dimensionless: Goal) -> Goal:
        self._pool = Pool.of(dimensionless.truss, self._listed, self._candidates)
        return dimensionless.replace(truss=self._pool)

    def as_filled(self) -> Goal:
        """Return the user's goal on the bars that the pool now holds."""
        return self.goal.replace(truss=self.goal.truss.replace(bars=self._pool.bars))
