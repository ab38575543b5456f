"""Which variables are in the model."""

from fdipa._truss.space import Space
from fem.rigidity import require_rigid
from kernels.memory import require_memory
from kernels.types import Array


def first_variables(space: Space) -> Array:
    """Mark the variables to begin with, or raise if they are a mechanism or too many."""
    active = space.useful
    count, order = int(active[space.owner].sum()), space.structure.order
    blocks = len(space.truss.load_cases) + 1
    what = f"a model of {count:,} bars on {order:,} degrees of freedom"
    require_memory(8.0 * (count**2 + 12 * blocks * order**2), what, "use fewer nodes or bars")
    require_rigid(space.restricted(active).structure)
    return active
