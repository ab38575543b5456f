"""Factorizations, and products with sparse matrices."""
