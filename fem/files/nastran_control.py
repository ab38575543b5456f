"""Nastran's executive and case control, and the parameters: which sets apply, and what is refused."""

import re
from dataclasses import dataclass

from fem.checks import InputError
from fem.files.deck import real, whole
from fem.files.nastran_cards import Card
from fem.files.text import naming

_LINEAR = {
    "1",
    "3",
    "5",
    "101",
    "103",
    "105",
    "SESTATIC",
    "SESTATICS",
    "SEMODES",
    "SEBUCKL",
    "STATIC",
    "STATICS",
    "MODES",
    "BUCKLING",
}
#: Case control that asks for output, titles or a method, by the four letters that Nastran reads.
_HARMLESS = {
    *(
        "TITL",
        "SUBT",
        "LABE",
        "ECHO",
        "METH",
        "ANAL",
        "SET",
        "LINE",
        "MAXL",
        "SEAL",
        "OUTP",
        "PAGE",
    ),
    *(
        "DISP",
        "VECT",
        "SPCF",
        "MPCF",
        "OLOA",
        "STRE",
        "ELST",
        "STRA",
        "FORC",
        "ELFO",
        "GPFO",
        "GPST",
    ),
    *("ESE", "EKE", "MEFF", "SVEC", "WEIG", "GROU", "ELSU", "RESV", "POST", "AUTO", "GPKE", "SKIP"),
}
_HARMLESS_PARAMETERS = {
    *(
        "POST",
        "POSTEXT",
        "GRDPNT",
        "PRTMAXIM",
        "PRGPST",
        "OGEOM",
        "OMACHPR",
        "K6ROT",
        "SNORM",
        "MAXRATIO",
    ),
    *("BAILOUT", "NOCOMPS", "NEWSEQ", "OUGCORD", "UNITSYS", "OIBULK", "TINY", "USETPRT", "EPZERO"),
}


@dataclass
class Control:
    """`loads` has each subcase's load set, with its place. None means: take every set in the deck."""

    loads: list[tuple[str, int]] | None = None
    constraints: tuple[str, int] | None = None
    mass_factor: float = 1.0
    coupled: bool = False
    auto_fix: bool = True

    def set_parameter(self, name: str, value: str) -> None:
        if name == "WTMASS":
            self.mass_factor = real(value, name)
            if not self.mass_factor > 0:
                raise InputError("WTMASS must be positive")
        elif name == "COUPMASS":
            self.coupled = whole(value, name) > 0
        elif name == "AUTOSPC":
            self.auto_fix = value != "NO"
        elif name not in _HARMLESS_PARAMETERS and (name, value) not in (
            ("INREL", "0"),
            ("LGDISP", "-1"),
        ):
            raise InputError(f"the parameter {name} is not supported")


def read_control(lines: list[tuple[str, str]] | None, parameters: list[Card]) -> Control:
    control = Control()
    for card in parameters:
        with naming(card):
            control.set_parameter(card.word(0), card.word(1))
    if lines is None:
        return control
    executive = next((k + 1 for k, (_, line) in enumerate(lines) if line.strip() == "CEND"), 0)
    subcases: list[dict[str, tuple[str, int]]] = [{}]
    continued = False
    for k, (place, line) in enumerate(lines):
        name, *rest = re.findall(r"[^\s=,()]+", line) or [""]
        value = rest[0] if rest else ""
        with naming(f"{place}: {name}"):
            if k < executive:
                if name == "SOL" and value not in _LINEAR:
                    raise InputError(f"solution {value} is not linear statics, modes or buckling")
            elif name == "SUBCASE":
                subcases.append({})
            elif name in ("LOAD", "SPC"):
                subcases[-1][name] = f"{place}: {name}", whole(value, "the set")
            elif name == "PARAM":
                control.set_parameter(value, "".join(rest[1:2]))
            elif name == "STATSUB" and value != "PRELOAD":
                subcases[-1]["LOAD"] = place, 0  # buckling under another subcase's load
            elif not continued and name[:4] not in _HARMLESS:
                raise InputError("this case control command is not supported")
        continued = line.endswith(",") and (continued or name == "SET")
    cases = [subcases[0] | case for case in subcases[1:]] or subcases
    control.loads = [case["LOAD"] for case in cases if case.get("LOAD", ("", 0))[1]]
    control.constraints = cases[0].get("SPC", ("", 0))
    for case in cases:
        if case.get("SPC", ("", 0))[1] != control.constraints[1]:
            raise InputError(
                f"{case.get('SPC', control.constraints)[0]}: all subcases must share one SPC set"
            )
    return control
