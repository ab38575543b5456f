"""`Problem`: a goal that can be saved."""

from inspect import Parameter, Signature
from os import PathLike
from pathlib import Path

from fdipa._goal.goal import Goal
from fdipa._goal.limits.registry import KINDS


class Problem(Goal):
    """A truss, what to optimize, and within which limits.

    Args:
        truss: The model. Its bars are the candidates.
        objective: "max_frequency", "min_volume", "min_mass", or "min_compliance" (of the worst
            load case). None leaves a model without a goal, which can be analyzed but not solved.
    """

    __module__ = "fdipa"
    __doc__ = (__doc__ or "").rstrip() + "".join(
        f"\n        {k.keyword}: {k.meaning}" for k in KINDS
    )
    __signature__ = Signature(
        [
            Parameter("truss", Parameter.POSITIONAL_OR_KEYWORD),
            Parameter("objective", Parameter.POSITIONAL_OR_KEYWORD, default="max_frequency"),
            *(Parameter(k.keyword, Parameter.KEYWORD_ONLY, default=k.default) for k in KINDS),
        ]
    )

    def __repr__(self) -> str:
        return f"<Problem {self.objective} of {self.truss!r}>"

    def save(self, path: str | PathLike[str]) -> None:
        """Write the problem file; or, by extension, the model alone in another format."""
        from fdipa._api.saving import save_problem

        save_problem(self, Path(path))
