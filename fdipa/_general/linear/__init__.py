"""Linear semidefinite programs."""
