"""Numba kernels and factorizations, on arrays only. Private: users import `fdipa`."""
