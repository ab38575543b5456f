"""Benchmarks and studies. Run `python -m bench --help` from the root of a checkout."""
