"""GSDP(3) with thin multipliers: one sparse Cholesky factorization an iteration."""
