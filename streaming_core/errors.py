"""The ways in which the library refuses."""


class InputError(ValueError):
    """Points or settings that cannot be used. Nothing was changed."""

    def __init__(self, field: str, reason: str, row: int | None = None) -> None:
        super().__init__(field, reason, row)
        self.field = field
        self.reason = reason
        self.row = row

    def __str__(self) -> str:
        place = self.field if self.row is None else f"{self.field}[{self.row}]"
        return f"{place}: {self.reason}"


class StateError(ValueError):
    """Saved bytes that cannot be loaded."""


class NewerStateError(StateError):
    """Saved bytes that a newer version wrote. They are intact, and that version can load them."""
