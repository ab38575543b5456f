"""A truss problem with a linear formulation, as a semidefinite program in the user's units."""

from fdipa._general.sdpa import LinearSdp
from fdipa._truss.formulation import Formulation, Prices
from fdipa._truss.posedness import nonconvex_limits, require_well_posed
from fdipa._truss.problem import Problem
from fdipa._truss.space import Space
from fem.checks import InputError


def linear_sdp(problem: Problem) -> LinearSdp:
    """The variables are the volumes of the bars or groups that can move, then any compliance."""
    require_well_posed(problem)
    if problem.objective == "max_frequency":
        raise InputError(
            "max_frequency is not a linear SDP; export min_volume with a limit on the frequency"
        )
    if limits := nonconvex_limits(problem):
        raise InputError(f"a limit on {' or '.join(limits)} has no linear SDP form")
    if problem.objective == "min_compliance" and problem.compliance:
        raise InputError("remove the limit on compliance, which min_compliance does not export")
    space = Space(problem)
    form = Formulation(space.restricted(space.useful), Prices())
    return LinearSdp.of(form.program, len(form.cost))
