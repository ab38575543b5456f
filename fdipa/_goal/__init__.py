"""What every method shares: the goal, its units, a checked design, the bound, and the run."""
