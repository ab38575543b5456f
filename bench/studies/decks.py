"""Random Abaqus decks beside CalculiX (`calculix-ccx`): each must agree, or be refused by name."""

import tempfile
from argparse import Namespace
from collections import Counter
from pathlib import Path

from bench.problems.random_decks import verdict


def run(arguments: Namespace) -> None:
    with tempfile.TemporaryDirectory() as folder:
        verdicts = {s: verdict(s, Path(folder)) for s in map(int, arguments.items or range(300))}
    for outcome, count in Counter(verdicts.values()).most_common():
        print(f"{count:5d} {outcome}")
    if wrong := [seed for seed, outcome in verdicts.items() if outcome == "differs"]:
        raise SystemExit(f"these seeds differ: {wrong}")
