"""Every method of `fdipa.minimize`, and SciPy's SLSQP and trust-constr, on OTIM's problems.

No method gets derivatives, so the counts of evaluations include finite differences.
"""

import time
import warnings
from argparse import Namespace

import numpy as np
import scipy.optimize

import fdipa
from bench.output import Row, publish, rounded
from bench.problems.classical_problems import ENGINEERING, SECTION_6_2, Case
from fdipa._api.minimize import METHODS
from fdipa._general.functions import Domain
from fdipa._general.nlp import plain_form
from kernels.types import Array

SCIPY = ("SLSQP", "trust-constr")


def _row(case: Case, method: str) -> Row:
    """An iterate is feasible if it keeps the bounds and inequalities."""
    arguments, calls = case.arguments(), [0]
    nlp, fun = (
        plain_form(
            arguments["fun"],
            Domain.of(arguments["x0"], case.bounds),
            (),
            None,
            None,
            case.constraints,
        ),
        arguments["fun"],
    )
    iterates: list[Array] = []

    def counted(x: Array) -> float:
        calls[0] += 1
        return fun(x)

    began = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        solver = scipy.optimize.minimize if method in SCIPY else fdipa.minimize
        result = solver(
            **{**arguments, "fun": counted},
            method=method,
            tol=1e-8,
            callback=lambda x, *_: iterates.append(x.copy()),
        )
    seconds, violation = time.perf_counter() - began, nlp.violation(result.x)
    nlp.equalities.clear()
    error = abs(result.fun - case.optimum) / max(abs(case.optimum), 1.0)
    return {
        "objective": rounded(result.fun, 7),
        "solved": bool(max(error, violation) <= 1e-5),
        "violation": rounded(violation, 1),
        "evaluations": calls[0],
        "seconds": rounded(seconds, 2),
        "always feasible": all(nlp.violation(x) <= 1e-9 for x in iterates),
    }


def run(arguments: Namespace) -> None:
    cases, methods = SECTION_6_2 | ENGINEERING, (*METHODS, *SCIPY)
    _row(cases["a"], "fdipa")  # loads the kernels
    rows = [
        {"problem": name, "method": method, **_row(cases[name], method)}
        for name in arguments.items or cases
        for method in methods
        if cases[name].suits(method)
    ]
    publish(arguments, rows, "problem", "evaluations", ["method"])
    print("| method | solved | always feasible | median evaluations | median seconds |")
    for method in methods:
        if own := [row for row in rows if row["method"] == method]:
            counts = (
                f"{sum(row[key] for row in own)} of {len(own)}"
                for key in ("solved", "always feasible")
            )
            medians = (
                f"{np.median([row[key] for row in own]):,.4g}" for key in ("evaluations", "seconds")
            )
            print("|", " | ".join([method, *counts, *medians]), "|")
