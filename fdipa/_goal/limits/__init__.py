"""The limits that a goal may have, one module each."""
