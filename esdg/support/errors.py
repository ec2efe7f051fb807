"""The error and the warnings that users meet, and helpers for wording their messages."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class EsdgError(ValueError):
    """The input cannot be used. The message says what is wrong, where, and what to do."""


class EsdgWarning(UserWarning):
    """The answer stands, but there is something to know about it."""


class Note(EsdgWarning):
    """Nothing is wrong with the input, but another question or option may have been meant."""


def quoted(text: object, longest: int = 60) -> str:
    """Return a user's text for a message: in quotes, shortened, and with control characters escaped."""
    plain = str(text)
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in plain[:longest])
    return f'"{shown}..."' if len(plain) > longest else f'"{shown}"'


def number(value: Any, what: str) -> float:
    """Return a user's value as a float, or raise an error that calls the value `what`."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        raise EsdgError(f"{what} must be a number, not {quoted(value)}") from None


@contextmanager
def naming(where: object) -> Iterator[None]:
    """Put `where`, such as a file's name, before the message of any EsdgError that the block raises."""
    try:
        yield
    except EsdgError as error:
        raise EsdgError(f"{where}: {error}") from None


def cause_of(error: BaseException) -> str:
    """Return one line that says what went wrong."""
    if isinstance(error, MemoryError):
        return "out of memory"
    message = str(error) if isinstance(error, EsdgError) else f"{type(error).__name__}: {error}"
    return " ".join(message.splitlines())
