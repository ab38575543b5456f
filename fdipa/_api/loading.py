"""Reading problems, models and results, in the format that a file's extension names."""

from os import PathLike
from pathlib import Path
from typing import Any

from fdipa._api.measures import in_units
from fdipa._api.problem import Problem
from fdipa._api.result import Result, as_result
from fdipa._api.saving import NASTRAN, TABLES
from fdipa._files.problem import problem_from
from fdipa._files.result import result_from
from fdipa._goal.goal import LIMIT_KEYWORDS, arguments_of
from fdipa._goal.limits.displacement import Displacement
from fdipa._goal.settings.simplify import RULES
from fem import checks
from fem.checks import InputError
from fem.files.abaqus.reader import read_abaqus
from fem.files.document import read_document
from fem.files.nastran.reader import read_nastran
from fem.files.outline import read_outline
from fem.files.tables.reader import read_tables
from fem.files.text import naming
from fem.filling import filled
from fem.frame import Frame, as_frame
from fem.model import Truss

MODEL_KEYS = ("young", "density", "mass_matrix", "gravity", "units")
FRAME_KEYS = ("beams", "profile", "shear")
DOMAIN_KEYS = ("connect", "spacing", "max_length")
READER_KEYS = ("nodes", "group_by_section", "dialect", *DOMAIN_KEYS)
GOAL_KEYS = ("objective", *LIMIT_KEYWORDS)
#: These change a part of a limit, wherever that limit comes from.
REFINING_KEYS = ("yield", "resistance_factor", "restrained", "resultant", *RULES)


def with_rules(problem: Problem, rules: dict[str, Any]) -> Problem:
    """Turn `simplify` on, with some rules beside those that it has."""
    return problem.replace(
        simplify=(problem.simplify if isinstance(problem.simplify, dict) else {}) | rules
    )


def _refined(problem: Problem, settings: dict[str, Any]) -> Problem:
    parts = {"yield": settings.get("yield"), "factor": settings.get("resistance_factor")}
    parts["restrained"] = settings.get("restrained")
    parts = {key: value for key, value in parts.items() if value is not None}
    if parts:
        if not problem.member_buckling:
            raise InputError(
                "a yield stress, a resistance factor and restrained go with member_buckling; set that"
            )
        problem = problem.replace(member_buckling=problem.member_buckling | parts)
    if settings.get("resultant"):
        if problem.displacement is None:
            raise InputError("resultant goes with a limit on displacement; set that")
        rows = Displacement().to_file(problem.displacement)
        problem = problem.replace(displacement=[row | {"resultant": True} for row in rows])
    if rules := {key: settings[key] for key in RULES if key in settings}:
        problem = with_rules(problem, rules)
    return problem


def _domain(
    path: Path, files: list[Path], settings: dict[str, Any], model: dict[str, Any]
) -> tuple[Truss, dict[str, Any]]:
    """Read a table of nodes alone, perhaps with an outline, and fill it with candidates."""
    table, spacing, is_outline = (
        settings.get("nodes"),
        settings.get("spacing"),
        path.suffix.lower() == ".dxf",
    )
    checks.choice(settings.get("connect", "all"), "connect", ["all"])
    if is_outline and not (table and spacing):
        raise InputError(
            "an outline needs --spacing, and --nodes with a table of the nodes that are loaded or held"
        )
    if table and not is_outline:
        raise InputError(
            "--nodes goes with a table of bars or with an outline, and this is a table of nodes"
        )

    def fill(nodes: Any, _: Any, **arguments: Any) -> Truss:
        outline = None
        if is_outline:
            step = float(checks.positive(spacing, "spacing"))
            outline = read_outline(path, step, bool(arguments["units"]))
        return filled(nodes, arguments, spacing, settings.get("max_length"), outline)

    return read_tables(path, files, table and Path(table), model, fill)


def _from_tables(path: Path, files: list[Path], settings: dict[str, Any]) -> Problem:
    """The tables' own limits give way to the settings."""
    model = {key: settings[key] for key in (*MODEL_KEYS, "beams") if key in settings}
    nodes = settings.get("nodes")
    if path.suffix.lower() == ".dxf" or settings.keys() & set(DOMAIN_KEYS):
        truss, limits = _domain(path, files, settings, model)
    else:
        truss, limits = read_tables(path, files, nodes and Path(nodes), model)
    parts = {key: limits.pop(key) for key in REFINING_KEYS if key in limits}
    if rules := {key: parts.pop(key) for key in RULES if key in parts}:
        limits["simplify"] = rules
    if "member_buckling" in settings:
        limits["member_buckling"] = settings["member_buckling"]
    problem = Problem(truss, None, **limits)
    if problem.member_buckling:
        stated = settings.get("member_buckling")
        problem = _refined(problem, parts)
        if isinstance(stated, dict):
            problem = problem.replace(member_buckling=problem.member_buckling | stated)
    elif parts:
        checks.warn(f"{path}: {' and '.join(parts)} serve only member_buckling, which is not set")
    return problem


def read_any(path: Path, files: list[Path], settings: dict[str, Any]) -> Problem | Result:
    """Read a problem, a model or a result, and note in `files` every file that this reads."""
    checks.keyed(
        settings, "load", [], [*GOAL_KEYS, *MODEL_KEYS, *FRAME_KEYS, *READER_KEYS, *REFINING_KEYS]
    )
    suffix = path.suffix.lower()
    by_section = bool(settings.get("group_by_section"))
    nodes = settings.get("nodes")
    is_table = suffix in (*TABLES, ".dxf")
    with naming(path):
        if settings.keys() & set(DOMAIN_KEYS) and not is_table:
            raise InputError(
                "connect, spacing and max_length go only with a table of nodes or an outline"
            )
        if nodes and not is_table:
            raise InputError("a separate table of nodes goes only with a table of bars")
        if by_section and suffix not in (*NASTRAN, ".inp"):
            raise InputError("only a deck has sections to group by")
        if settings.get("dialect") and suffix != ".inp":
            raise InputError("only an .inp deck has a dialect")
        if is_table:  # one that has units is read in SI
            problem = _from_tables(path, files, in_units(settings, "SI"))
        elif suffix == ".inp":
            problem = Problem(read_abaqus(path, files, by_section, settings.get("dialect")), None)
        elif suffix in NASTRAN:
            truss, stated = read_nastran(path, files, by_section)
            problem = Problem(truss, stated.pop("objective", None), **stated)
        elif suffix in (".dat-s", ".vtu", ".stl", ".html", ".xls", ".ods"):
            raise InputError(
                f"a model cannot be read from {suffix}; use .json, .bdf, .inp, .csv or .xlsx"
            )
        else:
            files.append(path)
            document = read_document(path)
            if "status" not in document:
                problem = Problem(**arguments_of(problem_from(document)))
            elif settings:
                problem = as_problem(as_result(result_from(document)))
            else:
                return as_result(result_from(document))
    settings = in_units(settings, problem.truss.units or settings.get("units"))
    model = {key: settings[key] for key in MODEL_KEYS if key in settings}
    changes = {}
    if is_table:
        settings.pop("member_buckling", None)
        model.pop("units", None)
    if "units" in model and problem.truss.units not in (None, model["units"]):
        raise InputError(f"{path}: the file states its own units; they cannot be replaced")
    if model:
        changes["truss"] = problem.truss.replace(**model)
    if of_beams := {key: settings[key] for key in FRAME_KEYS if key in settings}:
        if not ("beams" in of_beams or isinstance(problem.truss, Frame)):
            raise InputError(f"{' and '.join(of_beams)}: the model has no beams; set beams too")
        changes["truss"] = as_frame(changes.get("truss", problem.truss), **of_beams)
    return with_goal(problem, settings, **changes)


def with_goal(problem: Problem, settings: dict[str, Any], **changes: Any) -> Problem:
    """Apply those of the settings that concern the goal."""
    changes |= {key: settings[key] for key in GOAL_KEYS if key in settings}
    if changes.get("simplify") is True and problem.simplify:
        del changes["simplify"]  # the problem's own rules stay
    return _refined(problem.replace(**changes) if changes else problem, settings)


def as_problem(found: Problem | Result) -> Problem:
    """A result serves as the model of its design."""
    if isinstance(found, Problem):
        return found
    if found.design is None:
        raise InputError(f"this result holds no design: {found.message}")
    return Problem(found.design, None)


def load(path: str | PathLike[str], **settings: Any) -> Problem:
    """Read a problem file, a Nastran or Abaqus deck, CSV or .xlsx tables, or a result's design.

    A deck or a table seldom holds a goal. Keywords of `Problem` give one, or override a file's:
    `load("tower.bdf", objective="min_mass", min_frequency=7, min_area=1e-4)`. So do `young`, `density`,
    `mass_matrix`, `gravity` and `units` for the model, and `beams`, `profile` and `shear` for a frame.
    `yield`, `resistance_factor` and `restrained` go into `member_buckling`, and
    `resultant=True` into each limit on displacement; `max_bars`, `min_angle`,
    `min_length` and `joints` go into `simplify`. `nodes` names a separate
    CSV table of nodes, and `group_by_section=True` makes the bars of each of a deck's sections share
    one area. `dialect` reads an .inp deck as "abaqus" or "calculix" does.

    A figure may carry its unit, as in `stress="355MPa"`, if the model has units. A table of nodes alone
    becomes a domain with `connect="all"`, `max_length`, or `spacing`, which fills its hull with more nodes.
    So does an outline in a .dxf file, with `spacing` and the table `nodes`.
    """
    return as_problem(read_any(Path(path), [], settings))


def load_result(path: str | PathLike[str]) -> Result:
    """Read a result file."""
    with naming(path):
        return as_result(result_from(read_document(Path(path))))
