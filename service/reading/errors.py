"""Refusals that say where the trouble is and which option settles it."""

import shlex
from collections.abc import Callable, Sequence
from urllib.parse import quote

from streaming_core.errors import InputError


class ReadError(InputError):
    """`choices` are the values of `option` that would settle it."""

    def __init__(
        self,
        field: str,
        reason: str,
        row: int | None = None,
        *,
        line: int | None = None,
        option: str | None = None,
        choices: Sequence[str] = (),
    ) -> None:
        super().__init__(field, reason, row)
        self.line = line
        self.option = option
        self.choices = choices

    def __str__(self) -> str:
        return self._message(lambda option, choice: f"?{option}={quote(choice, '=', errors='replace')}")

    def with_flags(self) -> str:
        """The message for the command line."""
        return self._message(lambda option, choice: f"--{option.replace('_', '-')} {shlex.quote(choice)}")

    def _message(self, spell: Callable[[str, str], str]) -> str:
        place = [] if self.field == "body" else [self.field]
        if self.line is not None:
            place.insert(0, f"line {self.line}")
        elif self.row is not None:
            place.insert(0, f"row {self.row}")
        message = f"{', '.join(place)}: {self.reason}" if place else self.reason
        if self.option is None:
            return message
        return f"{message}; add {' or '.join(spell(self.option, choice) for choice in self.choices)}"


class TooLarge(ReadError):
    """More bytes or points than the limits allow."""


class Misplaced(ReadError):
    """A JSON member that was meant as a setting or an option, and would have no effect where it is."""

    def with_flags(self) -> str:
        flag = "flags" if self.field == "settings" else f"--{self.field.replace('_', '-')}"
        return (
            f"{self.field}: it has no effect in the data; use {flag}, or ignore it by naming --value-column"
        )


class NotJson(ReadError):
    """The text does not even start like JSON."""


class NoRows(ReadError):
    """Nothing in the text looks like data. On a pipe, the rows may be still to come."""


def needs_extra(kind: str) -> ReadError:
    return ReadError("body", f"this is {kind}, which needs the extra `files`: install 'lastchange[files]'")


def show(cell: object) -> str:
    """A cell as a message quotes it: short, and with control characters escaped."""
    if isinstance(cell, dict):
        return "an object"
    if isinstance(cell, list):
        return "a list"
    if cell is None or isinstance(cell, bool):
        return {None: "null", True: "true", False: "false"}[cell]
    text = repr(cell)
    return text if len(text) <= 60 else f"{text[:57]}..."
