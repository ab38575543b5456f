"""The step rules: the deflection, the search and the multipliers."""
