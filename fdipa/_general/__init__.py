"""General problems: `minimize`, and linear semidefinite programs. No trusses."""
