"""What goes wrong."""

from typing import Any

USAGE, BAD_INPUT, IO_FAILURE = 2, 65, 74


class Failure(Exception):
    """Its message names the cause and a remedy.

    `status` is the command line's: 2 wrong usage, 65 bad input, 74 a disk's failure, 75 stopped.
    """

    def __init__(self, message: str, status: int = USAGE) -> None:
        super().__init__(message)
        self.status = status

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.status)


class WrongType(Failure, TypeError):
    """An argument of a wrong type, or an unknown option."""


class WrongValue(Failure, ValueError):
    """An argument of a wrong shape or value."""
