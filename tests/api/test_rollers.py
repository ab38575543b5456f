"""Inclined rollers: turning a whole model must change none of its answers."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import fdipa


def straight_and_turned(counts, **changes):
    nodes, dim = fdipa.grid(*counts), len(counts)
    turn = Rotation.from_rotvec([0.3, -0.5, 0.4] if dim == 3 else [0, 0, 0.6]).as_matrix()[
        :dim, :dim
    ]
    held = {counts[0] - 1: [dim - 1]} if dim == 2 else {counts[0] - 1: [1, 2], counts[0]: [2]}
    loads = {len(nodes) - 2: -np.ones(dim), counts[0] - 1: np.arange(dim) + 0.5}
    model = {"young": 100, "density": 1, "masses": {counts[0] - 1: 0.3}, "areas": 0.1, **changes}
    bars, gravity = fdipa.connect(nodes, 2.3), -0.1 * np.eye(dim)[-1]
    fixed = {0: "xyz"[:dim]} | {n: "".join("xyz"[a] for a in axes) for n, axes in held.items()}
    straight = fdipa.Truss(nodes, bars, supports=fixed, load_cases=loads, gravity=gravity, **model)
    turned = fdipa.Truss(
        nodes @ turn.T,
        bars,
        supports=[0],
        rollers={node: turn.T[axes] for node, axes in held.items()},
        load_cases=straight.load_cases @ turn.T,
        gravity=turn @ gravity,
        **model,
    )
    return straight, turned, turn


@pytest.mark.parametrize("counts", [(5, 3), (3, 2, 2), (40, 3)])
def test_analysis(counts):
    *trusses, turn = straight_and_turned(counts)
    straight, turned = (fdipa.analyze(truss, buckling=2) for truss in trusses)
    for name in ("eigenvalues", "forces", "buckling_factors"):
        np.testing.assert_allclose(
            getattr(turned, name), getattr(straight, name), rtol=1e-7, atol=1e-8
        )
    np.testing.assert_allclose(turned.displacements @ turn, straight.displacements, atol=1e-7)


@pytest.mark.parametrize("counts", [(5, 3), (3, 2, 2)])
@pytest.mark.parametrize(
    ("goal", "options"),
    [
        ({"volume": 4, "compliance": 1}, {}),
        ({"volume": 4, "compliance": 1}, {"member_adding": True}),
        ({"volume": 4, "compliance": 1}, {"newton": "gsdp3-cg"}),
        ({"objective": "min_compliance", "volume": 4, "min_frequency": 0.05}, {"newton": "gsdp2"}),
        (
            {
                "objective": "min_mass",
                "stress": 9,
                "min_area": 0.02,
                "buckling": 0.5,
                "min_frequency": 0.1,
            },
            {},
        ),
    ],
)
def test_every_optimizer(counts, goal, options):
    straight, turned = (
        fdipa.solve(fdipa.Problem(t, **goal), **options) for t in straight_and_turned(counts)[:2]
    )
    assert straight.status == turned.status == "optimal"
    assert turned.objective == pytest.approx(straight.objective, rel=1e-4)


def test_a_bar_on_a_slope_has_its_closed_forms():
    """The node slides along (1, 1), so that a force along y is carried by a bar along x."""
    truss = fdipa.Truss(
        [(0, 0), (2, 0)],
        [(0, 1)],
        supports=[0],
        rollers={1: (1, -1)},
        young=10,
        density=0,
        areas=1,
        load_cases={1: (0, 3)},
        masses={1: (1, 4)},
    )
    analysis = fdipa.analyze(truss)
    np.testing.assert_allclose(analysis.displacements[0, 1], [0.6, 0.6])
    np.testing.assert_allclose(analysis.eigenvalues, [5 / (1 + 4)])
    limit = [{"nodes": [1], "along": "y", "max": 0.1}]
    sized = fdipa.solve(fdipa.Problem(truss, "min_volume", displacement=limit, min_area=0.1))
    np.testing.assert_allclose(sized.areas, [6], rtol=1e-5)


def test_normals_that_hold_an_axis_are_a_plain_support():
    truss = straight_and_turned((5, 3))[0].replace(rollers={1: (0, -2), 2: [(1, 1), (1, 2)]})
    assert truss.rollers is None
    assert truss.supports[1:3].tolist() == [[False, True], [True, True]]
    with pytest.raises(fdipa.InputError, match=r"rollers\[1\]: expected a direction"):
        truss.replace(rollers={1: (0, 0)})
