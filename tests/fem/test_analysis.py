"""The model, ground structures, and static and modal analysis."""

import numpy as np
import pytest
from reference import cantilever, response

import fdipa
from fem.mechanics.eigen import none_missed
from kernels.linalg.pattern import Pattern


def test_one_bar_matches_the_closed_forms():
    model = {"supports": {0: "xy", 1: "y"}, "young": 200, "density": 3, "areas": 0.5}
    for mass_matrix, share in {"consistent": 1 / 3, "lumped": 1 / 2, "coupled": 5 / 12}.items():
        truss = fdipa.Truss(
            [[0, 0], [4, 0]], [[0, 1]], load_cases={1: (10, 0)}, mass_matrix=mass_matrix, **model
        )
        analysis = fdipa.analyze(truss)
        assert analysis.eigenvalues == pytest.approx([200 * 0.5 / 4 / (share * 3 * 0.5 * 4)])
    assert analysis.displacements[0, 1] == pytest.approx([10 * 4 / (200 * 0.5), 0])
    assert (analysis.stresses[0, 0], analysis.forces[0, 0]) == pytest.approx((20, 10))


@pytest.mark.parametrize("counts", [(4, 3), (3, 2, 2), (12, 3, 3)])
def test_analysis_matches_dense_formulas(counts, backend):
    """The square 3D grids have their bending modes in pairs, none of which may be missed."""
    nodes, rng = fdipa.grid(*counts), np.random.default_rng(0)
    truss = fdipa.Truss(
        nodes,
        fdipa.connect(nodes, 1.8),
        supports=nodes[:, 0] == 0,
        young=50,
        density=2,
        areas=0.1,
        load_cases=rng.normal(size=(2, *nodes.shape)),
        masses=np.full(len(nodes), 0.3),
        gravity=rng.normal(size=len(counts)),
    )
    eigenvalues, compliances = response(truss)
    analysis = fdipa.analyze(truss)
    np.testing.assert_allclose(analysis.eigenvalues, eigenvalues[:10], rtol=1e-9)
    np.testing.assert_allclose(analysis.compliances, compliances, rtol=1e-9)


@pytest.mark.parametrize("count", [10940, 49414])
def test_connected_grids_have_the_published_counts(count):
    assert len(fdipa.example(f"grid-{count}").truss.bars) == count


def test_a_truss_cannot_be_changed_behind_its_checks():
    nodes = fdipa.grid(3, 2)
    truss = cantilever(3, 2).replace(nodes=nodes)
    nodes[0] = np.nan
    assert np.isfinite(truss.nodes).all()
    with pytest.raises(ValueError, match="read-only"):
        truss.nodes[0] = 1


def test_reactions_are_those_of_a_simply_supported_beam():
    nodes, bars = [(0, 0), (4, 0), (1, 1)], [(0, 1), (0, 2), (1, 2)]
    model = {"young": 1, "density": 1, "areas": 1, "load_cases": {2: (0, -8)}}
    truss = fdipa.Truss(nodes, bars, supports={0: "xy", 1: "y"}, **model)
    assert fdipa.analyze(truss).reactions[0] == pytest.approx(np.array([(0, 6), (0, 2), (0, 0)]))


def test_a_sturm_count_notices_a_missed_copy_of_an_eigenvalue():
    order = 300
    pattern = Pattern(order, np.arange(order), np.arange(order))
    mass = np.append([3.0, 3.0, 2.0], np.linspace(1, 0.1, order - 3))
    assert none_missed(
        pattern, mass, np.ones(order), np.array([3.0, 3.0, 2.0]), np.eye(order, 3), 3
    )
    assert not none_missed(
        pattern, mass, np.ones(order), np.array([3.0, 2.0, 1.0]), np.eye(order, 3), 3
    )


def test_a_sturm_count_allows_for_the_digits_that_a_hair_loses():
    """Two masses on a stiff spring, each held by one that is 10¹² times softer."""
    order, soft = 300, 1e-12
    matrix = np.diag([1 + soft, 1 + soft, soft / 2, *np.ones(order - 3)])
    matrix[0, 1] = matrix[1, 0] = -1

    pattern = Pattern(order, *np.nonzero(matrix))
    stiffness, mass = (pattern.sample(each) for each in (matrix, np.eye(order)))
    vectors = np.zeros((order, 2))
    vectors[2, 0], vectors[:2, 1] = (soft / 2) ** -0.5, (2 * soft) ** -0.5
    values = np.array([2, 1 - 2e-4]) / soft
    assert none_missed(pattern, mass, stiffness, values, vectors, 2)
    assert not none_missed(pattern, mass, stiffness, values[1:], vectors[:, 1:], 1)
