"""Trade-off curves: one solve for each value of a limit."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from fdipa._api.loading import with_rules
from fdipa._api.measures import KINDS
from fdipa._api.parallel import run_all
from fdipa._api.problem import Problem
from fdipa._api.result import Result
from fdipa._api.solving import solve
from fdipa._goal.goal import LIMIT_KEYWORDS
from fdipa._goal.settings.simplify import RULES
from fdipa._views.display import OBJECTIVES, Display
from fdipa._views.plot import save_figure
from fdipa._views.structure import BAR, LOAD, new_figure
from fdipa._views.summary import SYMBOLS
from fem import checks
from fem.checks import InputError
from fem.files.document import write_document
from fem.files.tables.rows import write_table
from fem.units import si_factors

TABLE_FORMATS = (".csv", ".json")
#: These limits count bars or sections.
COUNTS = ("max_bars", "distinct_sections")
#: These limits are shown in other units than their kind is read in.
SHOWN = {"volume": "volume", "compliance": "compliance"}


def require_table_format(path: Path) -> None:
    if path.suffix.lower() not in TABLE_FORMATS:
        raise InputError(f"{path}: the table of a sweep must end in .csv or .json")


@dataclass(frozen=True, eq=False)
class Sweep:
    """The outcome of `sweep`.

    Attributes:
        limit: The name of the limit that varied.
        values: Its values.
        results: One `Result` a value; None where the solve raised an error.
        errors: That error's message, or None.
    """

    __module__ = "fdipa"

    limit: str
    values: tuple[float, ...]
    results: tuple[Result | None, ...]
    errors: tuple[str | None, ...]
    _to_si: float = field(default=1.0, repr=False)  # the factor on the `values`

    @property
    def _display(self) -> Display:
        shown = (Display.of(result) for result in self.results if result and result.design)
        return next(shown, Display(None))

    def _shown(self) -> list[dict[str, Any]]:
        """Return the rows in the units that people read, which the titles name."""
        show, rows, limit = self._display, self.rows(), f"{self.limit}_limit"
        objective = next((OBJECTIVES.get(result.goal) for result in self.results if result), None)
        kinds = {limit: SHOWN.get(self.limit, KINDS.get(self.limit)), "volume": "volume"}
        kinds |= {"objective": objective, "bound": objective}
        for row in rows if show.system else ():
            row[limit] *= self._to_si
        return [
            {
                show.titled(key, kinds.get(key)): value and show.scaled(value, kinds.get(key))
                for key, value in row.items()
            }
            for row in rows
        ]

    def rows(self) -> list[dict[str, Any]]:
        """Return the table: one dict a value, with None where there is no figure."""
        return [
            {
                f"{self.limit}_limit": value,
                "status": result.status if result else "error",
                **{
                    key: getattr(result, key, None)
                    for key in ("objective", "bound", "gap", "volume")
                },
                "frequency_hz": float(result.frequencies_hz[0])
                if result and len(result.frequencies_hz)
                else None,
                "bars": result and len(result.bars),
                "seconds": result and result.seconds,
                "message": result.message if result else error,
            }
            for value, result, error in zip(self.values, self.results, self.errors, strict=True)
        ]

    def __str__(self) -> str:
        def cell(value: Any) -> str:
            return (
                "-" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
            )

        rows = self._shown()
        table = [list(rows[0]), *([cell(value) for value in row.values()] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in table)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the table as .csv or .json."""
        require_table_format(path := Path(path))
        if path.suffix.lower() == ".csv":
            write_table(path, self.rows())
        else:
            write_document(path, {"format": 1, "limit": self.limit, "rows": self.rows()})

    def plot(self, path: str | PathLike[str] | None = None) -> Any:
        """Draw the objective against the limit. Return the figure, and save it if asked."""
        figure = new_figure(6.4, 4.2)
        axes = figure.add_subplot()
        rows, show = self._shown(), self._display
        limit, _, objective, *_ = rows[0]
        figures = [(row[limit], row[objective]) for row in rows]
        points = sorted(zip(figures, self.results, strict=True), key=lambda point: point[0][0])
        solved = [at for at, r in points if r and r.success]
        axes.plot(*zip(*solved, strict=True), "o-", color=BAR, label="optimum")
        if short := [at for at, r in points if r and r.design and not r.success]:
            axes.plot(
                *zip(*short, strict=True), "o", color=BAR, fillstyle="none", label="stopped short"
            )
        if none := [at[0] for at, r in points if not (r and r.design)]:
            place = axes.get_xaxis_transform()
            axes.plot(none, [0.03] * len(none), "x", color=LOAD, transform=place, label="no design")
        goals = (show.titled(SYMBOLS[r.goal], OBJECTIVES.get(r.goal)) for r in self.results if r)
        name = limit.replace("_limit", "").replace("_", " ")
        axes.set(xlabel=f"limit: {name}", ylabel=next(goals, "objective"))
        axes.grid(alpha=0.25)
        axes.legend(frameon=False)
        if path is not None:
            save_figure(figure, path)
        return figure


def _point(problem: Problem, limit: str, value: float, options: dict[str, Any]) -> Result:
    if limit in RULES:
        return solve(with_rules(problem, {limit: value}), **options)
    changed = {**problem.min_frequency, 1: value} if limit == "min_frequency" else value
    return solve(problem.replace(**{limit: changed}), **options)


def _no_worse_with_more(counts: list[float], outcomes: list[Any]) -> list[Any]:
    """A design of few bars or sections also serves where more are allowed."""
    solved = [
        (count, o)
        for count, o in zip(counts, outcomes, strict=True)
        if isinstance(o, Result) and o.success
    ]

    def best(most: float, own: Any) -> Any:
        serving = [result for count, result in solved if count <= most]
        sign = -1 if serving and serving[0].goal == "max_frequency" else 1
        return min(
            serving,
            key=lambda result: (sign * (result.objective or 0), result is not own),
            default=own,
        )

    return list(map(best, counts, outcomes))


def sweep(
    problem: Problem, limit: str, values: Iterable[float], *, executor: Any = None, **options: Any
) -> Sweep:
    """Solve a problem for each value of one limit. A point that fails loses no other.

    Args:
        problem: What to solve.
        limit: A keyword of `Problem`, such as "volume" or "min_frequency" (of the first mode); or
            "max_bars", "min_angle" or "min_length" of `simplify`. Where the search finds a better design
            with fewer bars or sections than allowed, that one is given.
        values: The limit's values, in the problem's units.
        executor: Any `concurrent.futures` executor, a Dask client, or a number of processes.
            By default the points are solved here, in turn.
        options: Passed to `solve`. With an executor, `threads` is 1 unless given, so that the
            workers do not compete for cores.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"problem: expected a Problem, found {checks.show(problem)}")
    checks.choice(limit, "limit", (*LIMIT_KEYWORDS, "max_bars", "min_angle", "min_length"))
    checks.keyed(options, "options", [], set(solve.__kwdefaults__ or ()) - {"checkpoint", "resume"})
    numbers = checks.numbers(list(values) if isinstance(values, Iterable) else values, "values")
    if numbers.ndim != 1 or not len(numbers):
        raise InputError(f"values: expected a list of numbers, found {checks.show(values)}")
    options = options if executor is None else {"threads": 1, **options}
    outcomes = run_all(
        [partial(_point, problem, limit, v, options) for v in numbers.tolist()], executor
    )
    if limit in COUNTS:
        outcomes = _no_worse_with_more(numbers.tolist(), outcomes)
    return Sweep(
        limit,
        tuple(numbers.tolist()),
        tuple(o if isinstance(o, Result) else None for o in outcomes),
        tuple(None if isinstance(o, Result) else str(o) or type(o).__name__ for o in outcomes),
        si_factors(problem.truss.units)[KINDS[limit]] if limit in KINDS else 1.0,
    )
