"""Abaqus and CalculiX input."""
