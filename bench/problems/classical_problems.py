"""The test problems of Faria's OTIM (1991, sections 6.2 and 6.3), and the ten-bar truss.

Letters are that text's. Its misprints in c, d, h, j, l and n are restored to the well-known
originals, whose optima these are; the engineering problems take their data from Vanderplaats.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy import arctan, exp, hypot, log, pi, sin, sqrt
from scipy.optimize import LinearConstraint, NonlinearConstraint

import fdipa
from kernels.types import Array


@dataclass(frozen=True)
class Case:
    fun: Callable[..., Any]
    x0: Any
    optimum: float
    constraints: list[Any] = field(default_factory=list)
    bounds: Any = None

    def arguments(self) -> dict[str, Any]:
        start = np.array(self.x0, float)
        return {
            "fun": lambda x: self.fun(*x),
            "x0": start,
            "constraints": self.constraints,
            "bounds": self.bounds,
        }

    def suits(self, method: str) -> bool:
        """Rosen's method needs linear constraints, and Zoutendijk's linear equalities."""
        curved = [c for c in self.constraints if isinstance(c, NonlinearConstraint)]
        return not {"rosen": curved, "zoutendijk": [c for c in curved if c.lb == c.ub]}.get(method)


def below(fun: Callable[..., Any]) -> NonlinearConstraint:
    return NonlinearConstraint(lambda x: fun(*x), -np.inf, 0)


def zero(fun: Callable[..., Any]) -> NonlinearConstraint:
    return NonlinearConstraint(lambda x: fun(*x), 0, 0)


def _wood(a: float, b: float, c: float, d: float) -> float:
    valleys = 100 * (b - a**2) ** 2 + (1 - a) ** 2 + 90 * (d - c**2) ** 2 + (1 - c) ** 2
    return valleys + 10.1 * ((b - 1) ** 2 + (d - 1) ** 2) + 19.8 * (b - 1) * (d - 1)


def _paviani(*point: float) -> float:
    x = np.array(point)
    return float(np.sum(log(x - 2) ** 2 + log(10 - x) ** 2) - np.prod(x) ** 0.2)


def _helix(a: float, b: float, c: float) -> float:
    turn = arctan(b / a) / (2 * pi) + (a < 0) / 2
    return 100 * ((c - 10 * turn) ** 2 + (hypot(a, b) - 1) ** 2) + c**2


def _rosen_suzuki(a: float, b: float, c: float, d: float) -> float:
    return a**2 - 5 * a + b**2 - 5 * b + 2 * c**2 - 21 * c + d**2 + 7 * d + 50


def _suzuki_rows(a: float, b: float, c: float, d: float) -> list[float]:
    return [
        a**2 - a + 2 * b**2 + c**2 + 2 * d**2 - d - 10,
        a**2 + a + b**2 - b + c**2 + c + d**2 - d - 8,
        2 * a**2 + 2 * a + b**2 - b + c**2 - d - 5,
    ]


def _two_springs(a: float, b: float) -> float:
    return 4 * (hypot(a, 10 - b) - 10) ** 2 + (hypot(a, 10 + b) - 10) ** 2 / 2 - 5 * (a + b)


def _hanging_weights(*point: float) -> float:
    x, y, k = np.r_[0, point[:5], 60], np.r_[0, point[5:], 0], np.arange(1, 7)
    stretch = hypot(np.diff(x), np.diff(y)) - 10
    return float((500 + 200 * (5 / 3 - k) ** 2) @ stretch**2 / 2 + 50 * k[:5] @ y[1:6])


def _three_bar_stresses(a: float, b: float) -> list[float]:
    shared = 2 * a * b + sqrt(2) * a**2
    return [(b + sqrt(2) * a) / shared - 1, 1 / (a + sqrt(2) * b) - 1, 20 * b / shared / 15 - 1]


_MOMENTS = 1e4 * np.arange(200, 0, -40)


def _cantilever_rows(*point: float) -> Array:
    width, height = np.array(point[:5]), np.array(point[5:])
    return np.r_[6 * _MOMENTS / (width * height**2) / 2e4 - 1, height / (30 * width) - 1]


_TEN_BAR = fdipa.Truss(
    [[720, 360], [720, 0], [360, 360], [360, 0], [0, 360], [0, 0]],
    [[4, 2], [2, 0], [5, 3], [3, 1], [2, 3], [0, 1], [4, 3], [5, 2], [2, 1], [3, 0]],
    supports=[4, 5],
    young=1e7,
    density=0.1,
)


def _ten_bar_rows(*areas: float) -> Array:
    nodes, bars, lengths = _TEN_BAR.nodes, _TEN_BAR.bars, _TEN_BAR.lengths
    span, strain = (
        (nodes[bars[:, 1]] - nodes[bars[:, 0]]) / lengths[:, None] ** 2,
        np.zeros((10, 6, 2)),
    )
    strain[np.arange(10), bars[:, 0]], strain[np.arange(10), bars[:, 1]] = -span, span
    rows = strain[:, :4].reshape(10, 8)
    stress = rows @ np.linalg.solve(
        rows.T * (areas * lengths) @ rows, [0, 0, 0, -1e5, 0, 0, 0, -1e5]
    )
    return np.r_[stress, -stress] / 25e3 - 1


SECTION_6_2 = {
    "a": Case(lambda a, b: 10 * (a**2 - b) ** 2 + (a - 1) ** 2 + 4, [-0.5, 1], 4),
    "b": Case(lambda a, b: 100 * (b - a**2) ** 2 + (1 - a) ** 2, [-1.2, 1], 0),
    "c": Case(_wood, [-3, -1, -3, -1], 0, bounds=[(-10, 10)] * 4),
    "d": Case(_paviani, [9] * 10, -45.77846971, bounds=[(2.001, 9.999)] * 10),
    "e": Case(
        lambda a, b, c, d: (
            (a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4
        ),
        [3, -1, 0, 1],
        0,
    ),
    "f": Case(
        lambda a, b: (
            (a - 2) ** 2 + (b - 1) ** 2 + 0.04 / (1 - a**2 / 4 - b**2) + 5 * (1 + a - 2 * b) ** 2
        ),
        [2, 2],
        0.1690427,
    ),
    "g": Case(_helix, [-1, 0, 0], 0),
    "h": Case(
        lambda a, b: sum((c - a * (1 - b**k)) ** 2 for k, c in enumerate([1.5, 2.25, 2.625], 1)),
        [2, 0.2],
        0,
    ),
    "i": Case(
        lambda a, b: 4 * a - b**2 - 12,
        [1, 1],
        -31.9923035,
        [below(lambda a, b: 34 + a**2 + b**2 - 10 * (a + b)), zero(lambda a, b: 25 - a**2 - b**2)],
        [(0, None), (None, None)],
    ),
    "j": Case(
        lambda a, b, c, d, e: (a - b) ** 2 + (b + c - 2) ** 2 + (d - 1) ** 2 + (e - 1) ** 2,
        [1] * 5,
        176 / 43,
        [LinearConstraint([[1, 3, 0, 0, 0], [0, 0, 1, 1, -2], [0, 1, 0, 0, -1]], 0, 0)],
    ),
    "l": Case(
        lambda a, b, c, d, e: exp(a * b * c * d * e),
        [-2, 2, 2, -1, -1],
        0.0539498478,
        [
            zero(
                lambda a, b, c, d, e: [
                    a**2 + b**2 + c**2 + d**2 + e**2 - 10,
                    b * c - 5 * d * e,
                    a**3 + b**3 + 1,
                ]
            )
        ],
    ),
    "m-I": Case(_rosen_suzuki, [1] * 4, 6, [below(_suzuki_rows)]),
    "m-II": Case(
        _rosen_suzuki,
        [1] * 4,
        6,
        [below(lambda *x: _suzuki_rows(*x)[0]), zero(lambda *x: _suzuki_rows(*x)[1:])],
    ),
    "n": Case(
        lambda a, b, c, d, e: (
            (a - 1) ** 2 + (a - b) ** 2 + (c - 1) ** 2 + (d - 1) ** 4 + (e - 1) ** 6
        ),
        [6] * 5,
        0.24150513,
        [
            zero(
                lambda a, b, c, d, e: [
                    a**2 * d + sin(d - e) - 2 * sqrt(2),
                    b + c**4 * d**2 - 8 - sqrt(2),
                ]
            )
        ],
    ),
}

#: Volumes and masses are in thousands, so that one penalty parameter suits all the problems.
ENGINEERING = {
    "two springs": Case(_two_springs, [0, 0], -41.808230),
    "hanging weights": Case(_hanging_weights, [10, 20, 30, 40, 50, 0, 0, 0, 0, 0], -4416.3842),
    "three-bar truss": Case(
        lambda a, b: 2 * sqrt(2) * a + b,
        [1, 1],
        sqrt(2) + sqrt(1.5),
        [below(_three_bar_stresses)],
        [(1e-3, 10)] * 2,
    ),
    "stepped cantilever": Case(
        lambda *x: 0.04 * np.dot(x[:5], x[5:]),
        [3] * 5 + [15] * 5,
        1.2
        * np.sum((_MOMENTS / 3e6) ** (2 / 3)),  # fully stressed, with the deepest section allowed
        [below(_cantilever_rows)],
        [(0.5, 5)] * 5 + [(1, 30)] * 5,
    ),
    "ten-bar truss": Case(
        lambda *areas: 1e-4 * _TEN_BAR.lengths @ areas,
        [10] * 10,
        1.593181,
        [below(_ten_bar_rows)],
        [(0.1, 40)] * 10,
    ),
}
