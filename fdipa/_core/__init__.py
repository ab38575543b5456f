"""The solver core: FDIPA on any program with vector and matrix constraints. No trusses."""
