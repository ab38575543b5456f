"""The failure that every layer shares."""


class NumericalError(ArithmeticError):
    """Rounding, or a function that is not smooth, leaves no way to go on."""
