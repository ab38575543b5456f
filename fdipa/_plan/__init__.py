"""Choosing the method, and running it from a goal to an outcome."""
