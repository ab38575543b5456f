"""A result in a few lines of text."""

import sys
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from fdipa._goal.outcome import Outcome
    from fem.analysis import Analysis

SYMBOLS = {
    "max_frequency": "λ",
    "min_volume": "volume",
    "min_mass": "mass",
    "min_compliance": "compliance",
}


def printable(text: str, stream: TextIO | None) -> str:
    """Spell out what a stream's encoding lacks."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    if "utf" not in encoding.lower():
        text = text.replace("λ", "lambda")
    return text.encode(encoding, "replace").decode(encoding)


def emit(text: str, stream: TextIO, end: str = "\n") -> None:
    print(printable(text, stream), file=stream, end=end, flush=True)


def headline(result: "Outcome") -> str:
    """Return the objective, with the frequency if that is what it stands for."""
    if result.objective is None:
        return "no feasible design"
    if result.goal == "max_frequency":
        return f"λ = {result.objective:.5g}, f = {result.frequencies_hz[0]:.5g} Hz"
    return f"{SYMBOLS[result.goal]} = {result.objective:.6g}"


def summary_rows(result: "Outcome") -> list[tuple[str, str]]:
    rows = [("status", f"{result.status}: {result.message}")]
    if result.design is not None:
        rows.append(("objective", headline(result)))
        if result.gap is not None:
            side = "above" if result.goal == "max_frequency" else "below"
            proof = f"no design has {SYMBOLS[result.goal]} {side} {result.bound:.8g}"
            rows.append(("gap", f"{result.gap:.1e} ({proof})"))
        figures = {"volume": result.volume, "mass": result.mass, "compliance": result.compliance}
        sizes = "".join(f", {name} {value:.6g}" for name, value in figures.items() if value)
        rows.append(("design", f"{len(result.bars):,} of {result.candidates:,} bars{sizes}"))
        if len(result.frequencies_hz):
            rows.append(("modes", ", ".join(f"{f:.5g}" for f in result.frequencies_hz) + " Hz"))
        elif result.analysis is not None and len(result.analysis.eigenvalues):
            rows.append(
                ("modes", "not given: the lowest depends on hair-thin braces, which carry no load")
            )
        for limit in filter(lambda limit: limit.active, result.limits):
            share = 100 * limit.gain / (result.objective or 1.0)
            rows.append(("active", f"{limit.name}: relaxing it by 1% would gain {share:.2g}%"))
    solver = result.solver
    run = f"{result.iterations} iterations in {result.seconds:.2f} s"
    if solver.get("order"):
        run += f"; {solver.get('newton')} of order {solver['order']:,}"
        run += f" by {solver.get('newton_factorization')}"
    rows.append(("solver", f"{run}; sparse factors by {solver.get('sparse_factorization')}"))
    return rows


def summary(result: "Outcome") -> str:
    """Return text that `print` can show."""
    lines = (f"{name:<10} {text}" for name, text in summary_rows(result))
    return printable("\n".join(lines), sys.stdout)


def analysis_summary(analysis: "Analysis") -> str:
    lines = [
        f"mode {k + 1:<3} λ = {eigenvalue:<14.7g} f = {analysis.frequencies_hz[k]:.7g} Hz"
        for k, eigenvalue in enumerate(analysis.eigenvalues)
    ]
    for case, stresses in enumerate(analysis.stresses):
        lines.append(
            f"load case {case}: compliance {analysis.compliances[case]:.7g}, "
            f"largest displacement {abs(analysis.displacements[case]).max():.7g}, "
            f"stresses from {stresses.min():.7g} to {stresses.max():.7g}"
        )
        lines += [f"  buckling factor {factor:.7g}" for factor in analysis.buckling_factors[case]]
    return "\n".join(lines) or "the model has neither mass nor loads"
