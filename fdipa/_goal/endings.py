"""How a method says that it has no design to return."""


class InfeasibleError(Exception):
    """No design keeps the named limits together; or, if that is not `proved`, none was found."""

    def __init__(self, limits: list[str], proved: bool = True, detail: str = "") -> None:
        super().__init__(limits)
        self.limits, self.proved, self.detail = limits, proved, detail
