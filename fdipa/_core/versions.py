"""The versions of FDIPA by name: a Newton system and a step rule."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields

from fdipa._core.driver import StepRule
from fdipa._core.newton import System
from fdipa._core.steps.centred import Centred
from fdipa._core.steps.classic import Classic, ClassicParameters
from fdipa._core.systems.iterative import Automatic, Iterative
from fdipa._core.systems.reduced import Reduced
from fdipa._core.systems.unreduced import Kronecker, PrimalDual

SYSTEMS: dict[str, Callable[[], System]] = {
    "sdp": lambda: Kronecker(fold=True),
    "gsdp1": lambda: Kronecker(fold=False),
    "gsdp2": PrimalDual,
    "gsdp3": Reduced,
    "gsdp3-cg": Iterative,
}
#: The method with thin multipliers. It needs a truss, and so is not among the systems.
SPARSE = "gsdp3-sparse"
RULES = ("centred", "classic")
PARAMETERS = tuple(parameter.name for parameter in fields(ClassicParameters))


@dataclass(frozen=True)
class Version:
    """`newton` None is GSDP(3), solved in whichever way suits the problem."""

    newton: str | None = None
    step: str = "centred"
    parameters: ClassicParameters = field(default_factory=ClassicParameters)

    @property
    def classic(self) -> bool:
        return self.step == "classic"

    def system(self) -> System:
        return Automatic() if self.newton in (None, SPARSE) else SYSTEMS[str(self.newton)]()

    def rule(self) -> StepRule:
        return Classic(self.parameters) if self.classic else Centred()
