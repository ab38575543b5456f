"""The Newton systems and step rules by name."""

from fdipa._core.centred import Centred
from fdipa._core.driver import StepRule
from fdipa._core.newton import System
from fdipa._core.reduced import Reduced

SYSTEMS = ("gsdp3",)
RULES = ("centred",)


def make_system(name: str) -> System:
    return Reduced()


def make_rule(name: str) -> StepRule:
    return Centred()
