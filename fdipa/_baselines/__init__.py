"""Classical methods, for comparison. Only `fdipa.minimize` reaches them, and only when asked."""
