"""The kernels against the thesis's dense Kronecker formula, and the factorizations against LAPACK."""

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from kernels import threads
from kernels.bars import add_bar_columns
from kernels.columns import Terms, add_columns
from kernels.elements import Elements
from kernels.linalg.cholesky import SparseCholesky, dense_cholesky
from kernels.linalg.stacks import inverse_factors, lowest_congruent
from kernels.pricing import bar_forms, candidate_pairs

seeds = st.integers(0, 2**32 - 1)


@pytest.fixture(autouse=True)
def three_parts(monkeypatch):
    """Share even the smallest job among threads."""
    monkeypatch.setattr(threads, "PARALLEL_WORK", 1.0)
    monkeypatch.setattr(threads, "thread_count", lambda: 3)


def definite(rng, order):
    root = rng.normal(size=(order, order))
    return root @ root.T + 0.1 * np.eye(order)


def kronecker_formula(derivatives, multiplier, inverse):
    """∇A·U with U = (S⁻¹ ⊗ Λ) ∇Aᵀ: equation (3.35)."""
    gradient = np.array([matrix.ravel("F") for matrix in derivatives])
    return gradient @ np.kron(inverse, multiplier) @ gradient.T


def assert_upper_equal(found, expected):
    assert np.abs(np.triu(found - expected)).max() <= 1e-10 * np.abs(expected).max()


def random_bars(rng, dim, count):
    nodes = rng.normal(size=(6, dim))
    free = rng.random(nodes.shape) < 0.8
    free[0] = True
    dofs = np.where(free, np.cumsum(free).reshape(free.shape) - 1, -1)
    bars = np.array([rng.choice(6, 2, replace=False) for _ in range(count)])
    span = nodes[bars[:, 1]] - nodes[bars[:, 0]]
    cosines = span / la.norm(span, axis=1)[:, None]
    return nodes, bars, dofs, Elements.place(free.sum(), dofs[bars].reshape(count, -1), cosines)


def bar_matrices(elements, terms):
    order, dim = elements.pattern.order, elements.cosines.shape[1]
    for at, c, (a, b, e) in zip(elements.dofs, elements.cosines, terms, strict=True):
        local = np.kron([[1, -1], [-1, 1]], a * np.outer(c, c) + b * np.eye(dim))
        select = np.eye(order + 1)[at, :order]
        yield select.T @ (local + np.kron(np.ones((2, 2)), e * np.eye(dim))) @ select


@given(seeds, st.sampled_from([2, 3]), st.integers(1, 200), st.booleans())
def test_bar_kernel_equals_kronecker_formula(seed, dim, count, rank_one):
    rng = np.random.default_rng(seed)
    elements = random_bars(rng, dim, count)[-1]
    terms = rng.normal(size=(count, 3)) * [1, not rank_one, not rank_one]
    multiplier, inverse = (definite(rng, elements.pattern.order) for _ in range(2))
    newton = np.ones((count, count))
    add_bar_columns(newton, elements.dofs, elements.cosines, terms, multiplier, inverse)
    assert_upper_equal(
        newton, 1 + kronecker_formula(bar_matrices(elements, terms), multiplier, inverse)
    )


@given(seeds, st.integers(1, 3), st.integers(1, 14), st.integers(1, 80))
def test_general_kernel_equals_kronecker_formula(seed, blocks, order, count):
    rng = np.random.default_rng(seed)
    shape = count, blocks, order, order
    stacks = rng.normal(size=shape) * (
        rng.random(shape) < rng.choice([0.01, 0.05, 1], (count, 1, 1, 1))
    )
    stacks += stacks.swapaxes(2, 3)
    stacks[0, 0, 0, 0] = 1
    multiplier, inverse = (
        np.array([definite(rng, order) for _ in range(blocks)]) for _ in range(2)
    )
    entries = sp.coo_array(stacks.reshape(count, -1).T)
    newton = np.zeros((count, count))
    add_columns(
        newton, Terms.of(blocks, order, entries.row, entries.col, entries.data), multiplier, inverse
    )
    expected = sum(
        kronecker_formula(stacks[:, k], multiplier[k], inverse[k]) for k in range(blocks)
    )
    assert_upper_equal(newton, expected)


@given(seeds, st.sampled_from([2, 3]))
def test_assembly_its_adjoint_and_pricing_equal_dense_sums(seed, dim):
    rng = np.random.default_rng(seed)
    nodes, bars, dofs, elements = random_bars(rng, dim, 20)
    terms, weights, pattern = rng.normal(size=(20, 3)), rng.normal(size=20), elements.pattern
    dense, matrix = np.array(list(bar_matrices(elements, terms))), definite(rng, pattern.order)
    total, products = np.tensordot(weights, dense, 1), np.tensordot(dense, matrix)
    np.testing.assert_allclose(pattern.dense(elements.assemble(terms, weights)), total, atol=1e-11)
    np.testing.assert_allclose(pattern.dense(elements.jacobian(terms) @ weights), total, atol=1e-11)
    np.testing.assert_allclose(
        elements.contract(terms, pattern.sample(matrix)), products, atol=1e-10
    )
    priced = np.sum(bar_forms(nodes, bars, dofs, matrix) * terms, axis=1)
    np.testing.assert_allclose(priced, products, atol=1e-10)


@given(seeds, st.sampled_from([2, 3]), st.sampled_from([np.inf, 2.0]))
def test_candidates_are_the_pairs_that_pass_through_no_node(seed, dim, reach):
    rng = np.random.default_rng(seed)
    lattice = np.unique(rng.integers(0, 5, (25, dim)), axis=0)
    nodes = lattice @ la.qr(rng.normal(size=(dim, dim)))[0]
    distance = la.norm(lattice[:, None] - lattice, axis=2)
    expected = [
        [i, j]
        for i, j in zip(*np.triu_indices(len(nodes), 1), strict=True)
        if distance[i, j] <= reach
        and np.sum(distance[i] + distance[j] < distance[i, j] + 1e-9) == 2
    ]
    assert candidate_pairs(np.ascontiguousarray(nodes), reach, False).tolist() == expected


def banded(rng, order):
    off = sp.random_array((order, order), density=3 / order, random_state=rng)
    return sp.csr_array(off @ off.T + sp.eye_array(order))


def test_sparse_factor_solves_inverts_and_measures_steps(backend):
    rng, cholesky = np.random.default_rng(1), SparseCholesky()
    for order in (150, 150, 70):  # one analysis serves a second matrix, and yields to a new pattern
        matrix, change = (
            banded(np.random.default_rng(order), order) * rng.uniform(1, 2),
            -banded(rng, order),
        )
        factor, rows, dense = (
            cholesky.factor(matrix),
            rng.normal(size=(order, order)),
            matrix.toarray(),
        )
        assert factor.backend == backend
        np.testing.assert_allclose(dense @ factor.solve(rows[0]), rows[0], atol=1e-11)
        np.testing.assert_allclose(factor.divide(rows) @ dense, rows, atol=1e-11)
        np.testing.assert_allclose(factor.inverse, la.inv(dense), atol=1e-11)
        lowest = la.eigh(change.toarray(), dense, eigvals_only=True)[0]
        for estimate in (
            factor.lowest_relative(change),
            dense_cholesky(dense).lowest_relative(change.toarray()),
        ):
            assert estimate == pytest.approx(lowest, rel=0.02)


@pytest.mark.parametrize("corner", [2.0, 1.0, np.nan])
def test_every_back_end_refuses_a_matrix_that_is_not_definite(backend, corner):
    matrix = np.eye(5)
    matrix[0, 4] = matrix[4, 0] = corner
    assert SparseCholesky().factor(sp.csr_array(matrix)) is None
    assert dense_cholesky(matrix) is None
    assert inverse_factors(np.array([np.eye(5), matrix])) is None


@given(seeds, st.integers(1, 9))
def test_step_length_of_a_stack_is_a_tight_safe_bound(seed, order):
    rng = np.random.default_rng(seed)
    stack, change = (np.array([definite(rng, order) for _ in range(4)]) for _ in range(2))
    lowest = min(la.eigh(-d, s, eigvals_only=True)[0] for s, d in zip(stack, change, strict=True))
    assert min(1.002 * lowest, -0.01) <= lowest_congruent(inverse_factors(stack), -change) <= lowest
