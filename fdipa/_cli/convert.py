"""`fdipa convert`: change the format of a model or a result."""

from argparse import Namespace
from pathlib import Path

from fdipa._api.loading import read_any
from fdipa._cli.parser import SOLVED
from fdipa._cli.shared import check_outputs, load_settings


def run(arguments: Namespace) -> int:
    inputs: list[Path] = []
    found = read_any(arguments.source, inputs, load_settings(arguments))
    check_outputs([arguments.target], inputs)
    found.save(arguments.target)
    return SOLVED
