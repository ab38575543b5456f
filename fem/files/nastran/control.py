"""Nastran's executive and case control, and the parameters: which sets apply in which subcase."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from fem.checks import InputError, warn
from fem.files.deck import real, whole
from fem.files.nastran.cards import Card
from fem.files.nastran.vocabulary import HARMLESS_COMMANDS, require_harmless_parameter
from fem.files.text import naming

_SOLUTIONS = {
    **dict.fromkeys(["1", "24", "61", "101", "SESTATIC", "SESTATICS", "STATIC", "STATICS"], "STAT"),
    **dict.fromkeys(["3", "25", "63", "103", "SEMODES", "MODES", "MODAL", "NORMAL"], "MODE"),
    **dict.fromkeys(["5", "65", "105", "SEBUCKL", "BUCKLING"], "BUCK"),
    **dict.fromkeys(["200", "DESOPT"], "STAT"),
}
_SELECTIONS = {"LOAD": "LOAD", "SPC": "SPC", "DESS": "DESSUB", "DESG": "DESGLB", "DESO": "DESOBJ"}
_DEFAULTS = {"WTMASS": 1.0, "COUPMASS": False, "AUTOSPC": True}

#: A place in the deck, and the number of a set; 0 is none.
Selection = tuple[str, int]


@dataclass
class Subcase:
    """`factors` makes it a SUBCOM of the subcases before it."""

    place: str
    analysis: str
    selected: dict[str, Selection] = field(default_factory=dict)
    parameters: dict[str, tuple[str, float]] = field(default_factory=dict)
    factors: list[float] | None = None

    def __getitem__(self, name: str) -> Selection:
        return self.selected.get(name, (self.place, 0))


@dataclass(frozen=True)
class Control:
    """Without `subcases`, the deck is bulk data alone."""

    subcases: list[Subcase]
    mass_factor: float
    coupled: bool
    auto_fix: bool
    maximizes: bool = False

    def load_cases(self) -> Iterator[list[tuple[float, Selection]]]:
        """Yield each load case as a sum of load sets."""
        plain: list[Selection] = []
        for case in self.subcases:
            if case.factors is None:
                plain.append(case["LOAD"])
                terms = [(1.0, plain[-1])]
            elif not 0 < len(case.factors) <= len(plain):
                raise InputError(f"{case.place}: SUBSEQ needs from 1 to {len(plain)} factors")
            else:
                terms = list(zip(case.factors, plain, strict=False))
            if terms := [(factor, chosen) for factor, chosen in terms if factor and chosen[1]]:
                yield terms


def _set_parameter(into: dict[str, tuple[str, float]], place: str, name: str, word: str) -> None:
    value: float
    if name == "WTMASS":
        if not (value := real(word, name)) > 0:
            raise InputError("WTMASS must be positive")
    elif name == "COUPMASS":
        value = real(word, name, -1.0) > 0
    elif name == "AUTOSPC":
        value = word not in ("NO", "N")
    else:
        return require_harmless_parameter(name, word)
    if into.setdefault(name, (place, value))[1] != value:
        raise InputError(f"{name} has another value at {into[name][0]}")
    return None


def _statements(lines: list[tuple[str, str]]) -> Iterator[tuple[str, list[str]]]:
    """Yield the words of each command, without those between SKIPON and SKIPOFF."""
    skipping, words, start = False, list[str](), ""
    for place, line in lines:
        start = start if words else place
        words += re.findall(r"[^\s=,()]+", line)
        if words and (not line.endswith(",") or words[0][:4] in ("TITL", "SUBT", "LABE")):
            if words[0].startswith("SKIP"):
                skipping = "OFF" not in "".join(words)
            elif not skipping:
                yield start, words
            words = []
    if words and not skipping:
        yield start, words


def _solution(executive: list[tuple[str, str]]) -> str:
    analysis = "STAT"
    for place, line in executive:
        name, value, *_ = [*re.findall(r"[^\s=,]+", line), "", ""]
        if name == "SOL":
            if value not in _SOLUTIONS:
                raise InputError(
                    f"{place}: SOL: solution {value} is not linear statics, modes or buckling"
                )
            analysis = _SOLUTIONS[value]
        elif name in ("ALTER", "MALTER", "RFALTER"):
            warn(f"{place}: {name}: changes to the solution sequence were left out")
    return analysis


def _command(case: Subcase, place: str, name: str, rest: list[str]) -> bool:
    """Apply a command to a subcase, and tell whether it is known."""
    key, first, last = name[:4], "".join(rest[:1]), "".join(rest[-1:])
    if key in _SELECTIONS and name != "LOADSET":
        case.selected[_SELECTIONS[key]] = f"{place}: {name}", whole(last, "the set")
    elif key == "PARA":
        _set_parameter(case.parameters, place, first, "".join(rest[1:2]))
    elif key == "AUTO":
        _set_parameter(case.parameters, place, "AUTOSPC", last)
    elif key == "ANAL":
        if first[:4] not in ("STAT", "MODE", "BUCK"):
            raise InputError(f"{first} is not linear statics, modes or buckling")
        case.analysis = first[:4]
    elif key == "SUBS" and case.factors is not None:
        case.factors[:] = [real(word, "a factor") for word in rest]
    elif key == "STAT":
        case.selected["PRELOAD" if first.startswith("PREL") else "STATSUB"] = f"{place}: {name}", 1
    elif key == "METH":
        case.selected["METHOD"] = place, 1
    else:
        return key in HARMLESS_COMMANDS or (key == "TEMP" and first.startswith("INIT"))
    return True


def _subcases(lines: list[tuple[str, str]], analysis: str) -> tuple[list[Subcase], bool]:
    """Return the subcases with what they inherit, and whether the design objective is a maximum."""
    top = case = Subcase("case control", analysis)
    cases, plotting, maximizes = [], False, False
    for place, (name, *rest) in _statements(lines):
        with naming(f"{place}: {name}"):
            if name[:4] in ("SUBC", "REPC"):
                case = Subcase(
                    f"{place}: {name}", top.analysis, factors=[] if name[:5] == "SUBCO" else None
                )
                cases += [case] * (name[:4] == "SUBC")  # a REPCASE only asks for more output
            elif not _command(case, place, name, rest) and not plotting:
                raise InputError(
                    "this case control command is not supported, and could change the answer"
                )
        plotting |= name[:4] == "OUTP" and bool(rest)
        maximizes |= name[:4] == "DESO" and "MAX" in rest
    for k, case in enumerate(cases := cases or [top]):
        own = case.selected
        case.selected, case.parameters = top.selected | own, top.parameters | case.parameters
        if "PRELOAD" in case.selected or ("STATSUB" in case.selected and case.analysis != "BUCK"):
            place = (case.selected.get("PRELOAD") or case["STATSUB"])[0]
            raise InputError(f"{place}: a preload is not supported; it would change the stiffness")
        buckles = case.analysis == "BUCK" and k and "METHOD" in own and "LOAD" not in own
        if buckles or "STATSUB" in own:  # its load is that of another subcase
            case.selected["LOAD"] = case.place, 0
    return cases, maximizes


def read_control(lines: list[tuple[str, str]] | None, parameters: list[Card]) -> Control:
    bulk: dict[str, tuple[str, float]] = {}
    for card in parameters:
        with naming(card):
            _set_parameter(bulk, card.place, card.word(0), card.word(1))
    cases: list[Subcase] = []
    maximizes = False
    if lines is not None:
        end = next((k + 1 for k, (_, line) in enumerate(lines) if line.split()[:1] == ["CEND"]), 0)
        cases, maximizes = _subcases(lines[end:], _solution(lines[:end]))
    values = {}
    for name, default in _DEFAULTS.items():
        common = bulk.get(name, ("the default", default))
        (first, values[name]), *others = [case.parameters.get(name, common) for case in cases] or [
            common
        ]
        for place in (place for place, value in others if value != values[name]):
            raise InputError(
                f"{name} must be the same in every subcase, but {first} and {place} differ"
            )
    return Control(
        cases, values["WTMASS"], bool(values["COUPMASS"]), bool(values["AUTOSPC"]), maximizes
    )
