"""The method for problems with a proof, where bars may vanish."""
