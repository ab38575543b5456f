"""Sizing with many variables: one sparse LJLᵀ factorization an iteration."""
