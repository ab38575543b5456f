"""Every stage under combinations."""

import numpy as np
import pytest
from reference import cantilever
from test_envelopes import alone, hanger, scenarios

import fdipa
from bench.problems.random_combinations import KINDS, random_combined, written_out
from bench.problems.roofs import patched_roof, roof
from bench.studies.combinations import disagreement
from fdipa._layout import scenarios as growing
from fdipa._layout.sparse.systems import by_stout
from fdipa._layout.sparse.systems.by_fields import ByFields
from fdipa._layout.sparse.systems.by_volumes import ByVolumes
from fdipa._sizing.solvers import iterative
from fem.analysis import analysis_of, response_of
from fem.loading import envelope, loading

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("stage", [{}, {"analysis": "plastic"}, {"min_area": 1e-3}])
def test_uplift_counts_the_weight_once(stage):
    """The strut carries 45 − 13.5 − 2A = 10A."""
    problem = fdipa.Problem(
        hanger(), "min_volume", stress={"tension": 100, "compression": 10}, **stage
    )
    assert fdipa.solve(problem).areas[0] == pytest.approx(31.5 / 12, rel=2e-5)


@pytest.mark.parametrize("limit", [{"displacement": 0.01}, {"compliance": 0.1}])
@pytest.mark.parametrize("least", [0.0, 1e-3])
def test_stiffness_is_checked_under_service_loads_alone(limit, least):
    result = fdipa.solve(fdipa.Problem(hanger(), "min_volume", stress=100, min_area=least, **limit))
    assert result.areas[0] == pytest.approx(10 * 2 / (100 * 0.01), rel=2e-5)
    assert result.compliance == pytest.approx(0.1, rel=2e-5)


@pytest.mark.parametrize("seed", range(KINDS.index("elastic"), 24, len(KINDS)))
def test_an_elastic_layout_has_the_bound_and_keeps_the_limits_of_its_cases_written_out(seed):
    """Which bars leave such a layout turns on rounding, so its local optimum is not unique."""
    problem = random_combined(seed)
    plain = written_out(problem)
    result = fdipa.solve(problem)
    assert result.bound == pytest.approx(fdipa.solve(plain).bound, rel=2e-5)
    design = plain.truss.replace(bars=result.bars, areas=result.areas)
    stresses = analysis_of(response_of(design, None, None, result.mechanism), 0, 0).envelopes[
        "stresses"
    ]
    uses = stresses.max / plain.stress["tension"][0], -stresses.min / plain.stress["compression"][0]
    assert 1 - 1e-4 < np.max(uses) <= 1 + 1e-6


@pytest.mark.parametrize("seed", [k for k in range(24) if KINDS[k % len(KINDS)] != "elastic"])
def test_combinations_give_the_optimum_of_their_cases_written_out(seed):
    problem = random_combined(seed)
    assert disagreement(fdipa.solve(problem), fdipa.solve(written_out(problem))) == ""


@pytest.mark.parametrize("goal", [{"compliance": 3}, {"objective": "min_compliance"}])
def test_factoring_the_stout_bars_alone_reaches_the_same_proof(goal, monkeypatch):
    loads = [{5: (0, -1)}, {23: (1, 0)}, {15: (0.5, 1)}]
    problem = fdipa.Problem(cantilever(6, 4, load_cases=loads), volume=40, **goal)
    options = {"newton": "gsdp3-sparse", "member_adding": False}
    whole = fdipa.solve(problem, **options)
    monkeypatch.setattr(by_stout, "STOUT", len(problem.truss.bars) // 2)
    for dear in ByFields, ByVolumes:
        monkeypatch.setattr(dear, "work", lambda *_: 1e30)
    found = fdipa.solve(problem, **options)
    assert (found.status, found.solver["newton_factorization"]) == ("optimal", "GMRES")
    assert found.objective == pytest.approx(whole.objective, rel=2e-5)


@pytest.mark.parametrize("seed", [0, 1, 2, 6, 7, 8, 18, 19, 20])
def test_both_eliminations_and_growing_scenarios_reach_one_proof(seed, monkeypatch):
    problem, found = random_combined(seed), []
    for dear, backend in (ByFields, "LAPACK"), (ByVolumes, "block Cholesky"):
        with monkeypatch.context() as patch:
            patch.setattr(dear, "work", lambda *_: np.inf)
            found.append(fdipa.solve(problem, newton="gsdp3-sparse"))
        assert found[-1].solver["newton_factorization"] == backend
    monkeypatch.setattr(growing, "MANY", 0)
    monkeypatch.setattr(growing, "FIRST", 1)
    found += [fdipa.solve(problem), fdipa.solve(written_out(problem))]
    assert "scenarios" in found[-1].timings
    assert [result.status for result in found] == ["optimal"] * 4
    assert [result.objective for result in found] == pytest.approx(
        [found[0].objective] * 4, rel=2e-5
    )


def patterned(bays, count, **limits):
    """A roof on which each of some strips of nodes may or may not have its load, or an uplift."""
    problem = roof(bays).replace(**limits)
    (snow,) = problem.truss.load_cases
    strips = (np.cumsum(snow.any(axis=1)) % count)[:, None]
    cases = {f"strip {k}": 3 * snow * (strips == k) for k in range(count)}
    terms = [{"case": name, "factor": [-0.5, 1.5]} for name in cases]
    combinations = [{"name": "any", "terms": [{"case": "self_weight"}, *terms]}]
    return problem.replace(truss=problem.truss.replace(load_cases=cases, combinations=combinations))


def test_following_a_few_patterns_gives_the_optimum_of_following_all(monkeypatch):
    problem = patterned(4, 5, euler=0.8, displacement=0.008)
    whole = fdipa.solve(problem)
    monkeypatch.setattr(envelope, "FEW", 0)
    loading._shared.cache_clear()
    few = fdipa.solve(problem.replace(truss=problem.truss.replace()))
    loading._shared.cache_clear()
    assert few.success and few.objective == pytest.approx(whole.objective, rel=1e-4)


@pytest.mark.parametrize("more", [{}, {"sections": "CHS", "member_buckling": "EC3:a"}])
@pytest.mark.slow
def test_forty_patterns_are_sized(more):
    result = fdipa.solve(patterned(8, 40, displacement=0.03, **more))
    assert result.success
    for figures, limit in (result.analysis.stresses, 235e6), (result.analysis.displacements, 0.03):
        *patterns, weight = figures
        for sign in 1, -1:
            worst = sign * weight + sum(
                np.maximum(-0.5 * sign * p, 1.5 * sign * p) for p in patterns
            )
            assert worst.max() <= limit * (1 + 1e-9)
    assert max(limit.used for limit in result.limits if limit.name != "least area") > 0.97
    assert "global buckling factor of at least" in str(result)


def test_limits_that_need_every_scenario_refuse_countless_ones():
    with pytest.raises(
        fdipa.InputError, match="1,099,511,627,776 scenarios, most of them in 'any'"
    ):
        fdipa.solve(patterned(8, 40, buckling=1))


@pytest.mark.slow
def test_stiff_limits_in_the_root_save_products_and_change_no_optimum(monkeypatch):
    problem, products, solve = (
        patched_roof(12, 8),
        [],
        iterative.conjugate_gradients,
    )

    def counted(times, *others):
        return solve(lambda x: products.append(1) or times(x), *others)

    monkeypatch.setattr(iterative, "conjugate_gradients", counted)
    exact, few = fdipa.solve(problem), len(products)
    monkeypatch.setattr(iterative, "MOST_ENTRIES", 0)
    assert exact.objective == pytest.approx(fdipa.solve(problem).objective, rel=2e-5)
    assert few < 0.5 * (len(products) - few)


def bridge():
    nodes = fdipa.grid(7, 3, spacing=1.5)
    cases = {"deck": fdipa.line_load(nodes, range(7), (0, -8e3))}
    cases |= {"up": fdipa.line_load(nodes, range(4), (1e3, 14e3)), "cart": {3: (0, -3e4)}}
    kinds = {"dead": ["self_weight", "deck"], "wind": "up", "live": "cart"}
    model = {"young": 210e9, "density": 7850, "gravity": (0, -9.81), "load_cases": cases}
    combinations = fdipa.code_combinations("EN 1990", kinds)
    truss = fdipa.Truss(
        nodes, "all", supports={0: "xy", 6: "y"}, combinations=combinations, **model
    )
    return fdipa.Problem(truss, "min_mass", stress=235e6, displacement=0.015)


@pytest.mark.parametrize("stage", ["simplify", "shape"])
@pytest.mark.slow
def test_a_built_truss_keeps_every_scenario(stage):
    problem = bridge().replace(sections="CHS", member_buckling="EC3:a", simplify={"max_bars": 15})
    if stage == "shape":
        shape = [{"moves": [{"node": 17, "axis": "y"}], "min": 2, "max": 4}]
        truss = problem.truss.replace(bars=fdipa.connect(problem.truss.nodes, 2.2))
        problem = problem.replace(truss=truss, simplify=False, shape=shape, buckling=2)
    result = fdipa.solve(problem)
    assert result.success
    for purpose, name, limit in (
        ("strength", "stresses", 235e6),
        ("service", "displacements", 0.015),
    ):
        for _, *loads in scenarios(result.design, purpose):
            assert np.abs(getattr(alone(result.design, *loads), name)).max() <= limit * (1 + 1e-9)
