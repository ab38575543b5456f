"""The study of `goals`, on problems of 2,000 to 10,000 degrees of freedom."""

from argparse import Namespace

from bench.problems.random_goals import random_wide_goal
from bench.studies.goals import study


def run(arguments: Namespace) -> None:
    study(arguments, random_wide_goal, 40)
