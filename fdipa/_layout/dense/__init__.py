"""The thesis's versions of FDIPA, whose multipliers and Newton matrix are dense."""
