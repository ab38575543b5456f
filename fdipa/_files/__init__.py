"""Goal, result and checkpoint files."""
