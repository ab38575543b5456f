"""Constraints by the kind of their cone: vectors, stacks of small matrices, large sparse ones."""
