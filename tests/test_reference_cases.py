"""The reference cases, through the command line and an independent checker."""

import pytest

CASES = {
    "frequency": [
        *("grid-26", "grid-534", "grid-534-lumped", "grid-534-steel-si", "grid-1581"),
        *("space-tip-mass", "vanishing-a", "vanishing-b", "vanishing-c"),
    ],
}


@pytest.mark.parametrize("case", [f"{folder}/{name}" for folder in CASES for name in CASES[folder]])
def test_case_passes_the_checker(case, shared, checker, cli):
    problem = shared / "cases" / f"{case}.json"
    assert cli("solve", problem, "-o", "result.json")[0] == 0
    assert checker.verify(problem, "result.json")[1] == []
