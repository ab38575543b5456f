"""Sizing with few variables: feasible iterates, and a dense Newton matrix."""
