"""Reading and writing truss models."""
