"""A goal with a mirror is solved on one half, and must end where the whole does."""

import numpy as np
import pytest

import fdipa
from bench.problems.trusses import problem_named
from fdipa._layout.sparse import halving
from fem.graph import BarGraph
from fem.mirror import MirroredGraph, mirrors_of


def mirrored_problem(seed):
    """A cantilever that is its own image in y, with one or two load cases that are even or odd."""
    rng = np.random.default_rng(seed)
    counts = (rng.integers(4, 8), rng.integers(3, 7)) if seed % 3 else (4, rng.integers(2, 4), 2)
    nodes = fdipa.grid(*counts, spacing=tuple(rng.uniform(0.7, 1.4, len(counts))))
    signs = np.array([1, -1, 1])[: len(counts)]
    images = nodes * signs + (signs < 0) * nodes[:, 1].max()
    twins = np.linalg.norm(images[:, None] - nodes, axis=2).argmin(axis=1)
    tips, parities = (
        np.flatnonzero(nodes[:, 0] == nodes[:, 0].max()),
        rng.choice([1, -1], seed % 2 + 1),
    )
    cases = np.zeros((len(parities), *nodes.shape))
    for case, parity in zip(cases, parities, strict=True):
        case[rng.choice(tips)] = rng.normal(size=len(counts))
        case += parity * signs * case[twins]
    masses = np.zeros(len(nodes))
    masses[rng.choice(tips)] = rng.choice([0.0, 1.0])
    has_weight = len(set(parities)) == 1 and rng.random() < 0.4
    truss = fdipa.Truss(
        nodes,
        "all",
        supports=nodes[:, 0] == 0,
        young=100.0,
        density=1.0,
        load_cases=cases,
        masses=masses + masses[twins],
        gravity=-0.01 * (signs == parities[0]) if has_weight else None,
    )
    compression = 0.5 if (parities > 0).all() else 1.0
    goals = [
        ("max_frequency", {"volume": 30.0, "compliance": 20.0}),
        ("min_compliance", {"volume": 30.0, "max_area": 0.7}),
        ("min_volume", {"compliance": 2.0, "min_frequency": 0.02}),
        (
            "min_mass",
            {"stress": {"tension": 1.0, "compression": compression}, "analysis": "plastic"},
        ),
        ("min_volume", {"stress": 1.0, "analysis": "plastic", "min_frequency": 0.03}),
    ]
    objective, limits = goals[seed % 5]
    return fdipa.Problem(truss, objective, **limits)


def solved(problem, monkeypatch, halved, **options):
    monkeypatch.setattr(halving, "LEAST_ORDER", 0 if halved else np.inf)
    return fdipa.solve(problem, newton="gsdp3-sparse", member_adding=True, **options)


@pytest.mark.parametrize("seed", range(15))
def test_the_half_has_the_optimum_of_the_whole(seed, monkeypatch):
    problem, halves, unfolded = mirrored_problem(seed), [], halving.Half.unfolded
    monkeypatch.setattr(halving.Half, "unfolded", lambda *a: halves.append(a) or unfolded(*a))
    whole = solved(problem, monkeypatch, False)
    assert not halves
    half = solved(problem, monkeypatch, True)
    assert len(halves) == half.iterations
    assert half.status == whole.status == "optimal"
    assert half.objective == pytest.approx(whole.objective, rel=1e-5)
    sense = -1 if problem.objective == "max_frequency" else 1
    assert sense * half.bound <= sense * whole.objective + 1e-9 * whole.objective


@pytest.mark.parametrize("seed", [0, 3])
def test_a_checkpoint_of_the_half_resumes(seed, monkeypatch, tmp_path):
    problem, path = mirrored_problem(seed), tmp_path / "half.npz"
    stopped = solved(problem, monkeypatch, True, checkpoint=path, max_iter=6)
    assert not stopped.success
    resumed = solved(problem, monkeypatch, True, checkpoint=path, resume=True)
    whole = solved(problem, monkeypatch, False)
    assert resumed.objective == pytest.approx(whole.objective, rel=1e-5)
    assert resumed.iterations < whole.iterations


def test_a_half_with_few_candidates_adds_members_as_its_whole_would(monkeypatch):
    monkeypatch.setattr(halving, "LEAST_ORDER", 0)
    result = fdipa.solve(problem_named("grid:15x7"))
    assert result.status == "optimal" and result.solver["newton"] == "gsdp3-sparse"


def cantilever():
    nodes = fdipa.grid(5, 3)
    return fdipa.Truss(
        nodes, "all", supports=nodes[:, 0] == 0, young=1.0, density=1.0, load_cases={9: (0, -1)}
    )


def nudged(values, at):
    values = np.array(values, float)
    values[at] += 1e-9
    return values


@pytest.mark.parametrize(
    "change",
    [
        lambda truss: {"nodes": nudged(truss.nodes, (2, 0)), "bars": truss.bars},
        lambda truss: {"bars": truss.bars[1:]},
        lambda truss: {"bars": np.vstack([truss.bars, truss.bars[:1]])},
        lambda truss: {"young": nudged(truss.young, 0)},
        lambda truss: {"density": nudged(truss.density, 0)},
        lambda truss: {"masses": {4: 1.0}},
        lambda truss: {"supports": {0: "xy", 5: "xy", 10: "x"}},
        lambda truss: {"load_cases": {9: (1e-9, -1)}},
        lambda truss: {"gravity": (1.0, 0.0)},
    ],
)
def test_the_least_difference_breaks_the_mirror(change):
    truss = cantilever()
    assert [list(m.parities["service"]) for m in mirrors_of(truss, {"service"})] == [[-1]]
    assert not list(mirrors_of(truss.replace(**change(truss)), {"service"}))


def test_unequal_limits_break_the_mirror_of_an_odd_load(monkeypatch):
    limits = {"tension": 1.0, "compression": 0.25}
    problem = fdipa.Problem(cantilever(), "min_volume", stress=limits)
    half, whole = (solved(problem, monkeypatch, halved) for halved in (True, False))
    assert half.solver["order"] == whole.solver["order"]
    assert half.objective == pytest.approx(whole.objective, rel=1e-9)


def test_half_the_bars_solve_for_any_load_as_all_do():
    truss, rng = cantilever(), np.random.default_rng(0)
    (mirror,) = mirrors_of(truss, set())
    volumes = rng.uniform(1, 2, len(truss.bars))
    volumes, loads = volumes + volumes[mirror.bars], rng.normal(size=(len(truss.nodes), 3, 2))

    def displacements(graph, volumes):
        factor = graph.factor(graph.assemble((volumes[:, None] * graph.stiffness)[:, None]))
        return graph.spread(graph.solve_columns(factor, graph.free(loads[graph.nodes])))

    whole = displacements(BarGraph(truss, np.arange(len(volumes))), volumes)
    graph = MirroredGraph(truss, mirror.firsts, mirror)
    assert displacements(graph, volumes[mirror.firsts] * mirror.counts) == pytest.approx(whole)
