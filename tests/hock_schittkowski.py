"""Problems from Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

Each row: objective, start, optimum, then bounds, inequalities (≥ 0) and equalities.
"""

from numpy import exp, log, pi, sin, sqrt

N = None


def problem(fun, x0, optimum, bounds=None, ge=None, eq=None):
    rows = {"ineq": ge, "eq": eq}
    constraints = [{"type": k, "fun": lambda x, f=f: f(*x)} for k, f in rows.items() if f]
    return {
        "fun": lambda x: fun(*x),
        "x0": x0,
        "bounds": bounds,
        "constraints": constraints,
    }, optimum


def rosenbrock(a, b):
    return 100 * (b - a**2) ** 2 + (1 - a) ** 2


# fmt: off
PROBLEMS = {
    1: problem(rosenbrock, [-2, 1], 0, [(N, N), (-1.5, N)]),
    3: problem(lambda a, b: b + 1e-5 * (b - a) ** 2, [10, 1], 0, [(N, N), (0, N)]),
    4: problem(lambda a, b: (a + 1) ** 3 / 3 + b, [1.125, 0.125], 8 / 3, [(1, N), (0, N)]),
    5: problem(lambda a, b: sin(a + b) + (a - b) ** 2 - 1.5 * a + 2.5 * b + 1, [0, 0],
               -sqrt(3) / 2 - pi / 3, [(-1.5, 4), (-3, 3)]),
    6: problem(lambda a, b: (1 - a) ** 2, [-1.2, 1], 0, eq=lambda a, b: 10 * (b - a**2)),
    7: problem(lambda a, b: log(1 + a**2) - b, [2, 2], -sqrt(3),
               eq=lambda a, b: (1 + a**2) ** 2 + b**2 - 4),
    8: problem(lambda a, b: -1, [2, 1], -1, eq=lambda a, b: [a**2 + b**2 - 25, a * b - 9]),
    10: problem(lambda a, b: a - b, [-10, 10], -1, ge=lambda a, b: -3 * a**2 + 2 * a * b - b**2 + 1),
    11: problem(lambda a, b: (a - 5) ** 2 + b**2 - 25, [4.9, 0.1], -8.498464223,
                ge=lambda a, b: b - a**2),
    12: problem(lambda a, b: a**2 / 2 + b**2 - a * b - 7 * a - 7 * b, [0, 0], -30,
                ge=lambda a, b: 25 - 4 * a**2 - b**2),
    14: problem(lambda a, b: (a - 2) ** 2 + (b - 1) ** 2, [2, 2], 9 - 2.875 * sqrt(7),
                ge=lambda a, b: 1 - a**2 / 4 - b**2, eq=lambda a, b: a - 2 * b + 1),
    18: problem(lambda a, b: 0.01 * a**2 + b**2, [2, 2], 5, [(2, 50), (0, 50)],
                lambda a, b: [a * b - 25, a**2 + b**2 - 25]),
    19: problem(lambda a, b: (a - 10) ** 3 + (b - 20) ** 3, [20.1, 5.84], -6961.81388,
                [(13, 100), (0, 100)],
                lambda a, b: [(a - 5) ** 2 + (b - 5) ** 2 - 100, 82.81 - (b - 5) ** 2 - (a - 6) ** 2]),
    21: problem(lambda a, b: 0.01 * a**2 + b**2 - 100, [-1, -1], -99.96, [(2, 50), (-50, 50)],
                lambda a, b: 10 * a - b - 10),
    22: problem(lambda a, b: (a - 2) ** 2 + (b - 1) ** 2, [2, 2], 1,
                ge=lambda a, b: [2 - a - b, b - a**2]),
    24: problem(lambda a, b: ((a - 3) ** 2 - 9) * b**3 / (27 * sqrt(3)), [1, 0.5], -1, [(0, N)] * 2,
                lambda a, b: [a / sqrt(3) - b, a + sqrt(3) * b, 6 - a - sqrt(3) * b]),
    26: problem(lambda a, b, c: (a - b) ** 2 + (b - c) ** 4, [-2.6, 2, 2], 0,
                eq=lambda a, b, c: (1 + b**2) * a + c**4 - 3),
    27: problem(lambda a, b, c: 0.01 * (a - 1) ** 2 + (b - a**2) ** 2, [2, 2, 2], 0.04,
                eq=lambda a, b, c: a + c**2 + 1),
    28: problem(lambda a, b, c: (a + b) ** 2 + (b + c) ** 2, [-4, 1, 1], 0,
                eq=lambda a, b, c: a + 2 * b + 3 * c - 1),
    29: problem(lambda a, b, c: -a * b * c, [1, 1, 1], -16 * sqrt(2),
                ge=lambda a, b, c: 48 - a**2 - 2 * b**2 - 4 * c**2),
    32: problem(lambda a, b, c: (a + 3 * b + c) ** 2 + 4 * (a - b) ** 2, [0.1, 0.7, 0.2], 1,
                [(0, N)] * 3, lambda a, b, c: 6 * b + 4 * c - a**3 - 3, lambda a, b, c: 1 - a - b - c),
    34: problem(lambda a, b, c: -a, [0, 1.05, 2.9], -log(log(10)), [(0, 100), (0, 100), (0, 10)],
                lambda a, b, c: [b - exp(a), c - exp(b)]),
    35: problem(lambda a, b, c: 9 - 8 * a - 6 * b - 4 * c + 2 * a * (a + b + c) + 2 * b**2 + c**2,
                [0.5] * 3, 1 / 9, [(0, N)] * 3, lambda a, b, c: 3 - a - b - 2 * c),
    37: problem(lambda a, b, c: -a * b * c, [10] * 3, -3456, [(0, 42)] * 3,
                lambda a, b, c: [72 - a - 2 * b - 2 * c, a + 2 * b + 2 * c]),
    39: problem(lambda a, b, c, d: -a, [2] * 4, -1,
                eq=lambda a, b, c, d: [b - a**3 - c**2, a**2 - b - d**2]),
    40: problem(lambda a, b, c, d: -a * b * c * d, [0.8] * 4, -0.25,
                eq=lambda a, b, c, d: [a**3 + b**2 - 1, a**2 * d - c, d**2 - b]),
    43: problem(lambda a, b, c, d: a**2 + b**2 + 2 * c**2 + d**2 - 5 * a - 5 * b - 21 * c + 7 * d,
                [0] * 4, -44,
                ge=lambda a, b, c, d: [8 - a**2 - b**2 - c**2 - d**2 - a + b - c + d,
                                       10 - a**2 - 2 * b**2 - c**2 - 2 * d**2 + a + d,
                                       5 - 2 * a**2 - b**2 - c**2 - 2 * a + b + d]),
    48: problem(lambda a, b, c, d, e: (a - 1) ** 2 + (b - c) ** 2 + (d - e) ** 2, [3, 5, -3, 2, -2], 0,
                eq=lambda a, b, c, d, e: [a + b + c + d + e - 5, c - 2 * (d + e) + 3]),
    61: problem(lambda a, b, c: 4 * a**2 + 2 * b**2 + 2 * c**2 - 33 * a + 16 * b - 24 * c, [0] * 3,
                -143.6461422, eq=lambda a, b, c: [3 * a - 2 * b**2 - 7, 4 * a - c**2 - 11]),
    63: problem(lambda a, b, c: 1000 - a**2 - 2 * b**2 - c**2 - a * b - a * c, [2] * 3, 961.7151721,
                [(0, N)] * 3,
                eq=lambda a, b, c: [8 * a + 14 * b + 7 * c - 56, a**2 + b**2 + c**2 - 25]),
    64: problem(lambda a, b, c: 5 * a + 5e4 / a + 20 * b + 72e3 / b + 10 * c + 144e3 / c, [1] * 3,
                6299.842428, [(1e-5, N)] * 3, lambda a, b, c: 1 - 4 / a - 32 / b - 120 / c),
    65: problem(lambda a, b, c: (a - b) ** 2 + (a + b - 10) ** 2 / 9 + (c - 5) ** 2, [-5, 5, 0],
                0.9535288567, [(-4.5, 4.5), (-4.5, 4.5), (-5, 5)],
                lambda a, b, c: 48 - a**2 - b**2 - c**2),
    71: problem(lambda a, b, c, d: a * d * (a + b + c) + c, [1, 5, 5, 1], 17.0140173, [(1, 5)] * 4,
                lambda a, b, c, d: a * b * c * d - 25,
                lambda a, b, c, d: a**2 + b**2 + c**2 + d**2 - 40),
    77: problem(lambda a, b, c, d, e: (a - 1) ** 2 + (a - b) ** 2 + (c - 1) ** 2 + (d - 1) ** 4
                + (e - 1) ** 6, [2] * 5, 0.24150513,
                eq=lambda a, b, c, d, e: [a**2 * d + sin(d - e) - 2 * sqrt(2),
                                          b + c**4 * d**2 - 8 - sqrt(2)]),
    78: problem(lambda a, b, c, d, e: a * b * c * d * e, [-2, 1.5, 2, -1, -1], -2.91970041,
                eq=lambda a, b, c, d, e: [a**2 + b**2 + c**2 + d**2 + e**2 - 10, b * c - 5 * d * e,
                                          a**3 + b**3 + 1]),
    100: problem(lambda a, b, c, d, e, f, g: (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4
                 + 3 * (d - 11) ** 2 + 10 * e**6 + 7 * f**2 + g**4 - 4 * f * g - 10 * f - 8 * g,
                 [1, 2, 0, 4, 0, 1, 1], 680.6300573,
                 ge=lambda a, b, c, d, e, f, g: [
                     127 - 2 * a**2 - 3 * b**4 - c - 4 * d**2 - 5 * e,
                     282 - 7 * a - 3 * b - 10 * c**2 - d + e,
                     196 - 23 * a - b**2 - 6 * f**2 + 8 * g,
                     -4 * a**2 - b**2 + 3 * a * b - 2 * c**2 - 5 * f + 11 * g]),
    106: problem(lambda a, b, c, *rest: a + b + c, [5000, 5000, 5000, 200, 350, 150, 225, 425],
                 7049.24802, [(100, 1e4), (1e3, 1e4), (1e3, 1e4), *[(10, 1e3)] * 5],
                 lambda a, b, c, d, e, f, g, h: [
                     1 - 0.0025 * (d + f), 1 - 0.0025 * (e + g - d), 1 - 0.01 * (h - e),
                     a * f - 833.33252 * d - 100 * a + 83333.333,
                     b * g - 1250 * e - b * d + 1250 * d, c * h - 1250000 - c * e + 2500 * e]),
}
# fmt: on
