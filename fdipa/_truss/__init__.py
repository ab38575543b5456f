"""The truss layer: goals, their formulations, the bound, cleaning and member adding."""
