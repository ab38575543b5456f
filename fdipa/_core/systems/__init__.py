"""The Newton systems: which unknowns each version eliminates."""
