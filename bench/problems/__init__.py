"""The problems that benchmarks and tests solve."""
