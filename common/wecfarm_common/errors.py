"""The failures a caller can meet. They are the same embedded and over gRPC."""

from collections.abc import Iterator
from contextlib import contextmanager

FieldPath = tuple[str | int, ...]


class WecfarmError(Exception):
    """Base of every error that wecfarm raises on purpose."""


class InputError(WecfarmError, ValueError):
    """A study, request or argument is wrong. `path` leads to the field at fault, if one is."""

    def __init__(self, problem: str, *path: str | int) -> None:
        super().__init__(problem, *path)
        self.problem = problem
        self.path: FieldPath = path

    def __str__(self) -> str:
        field = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.path)
        return f"{field.removeprefix('.')}: {self.problem}" if field else self.problem

    def under(self, *parents: str | int) -> "InputError":
        """The same error, seen from an enclosing object."""
        return InputError(self.problem, *parents, *self.path)


class SolverError(WecfarmError):
    """The input was valid, but a numerical method failed on it."""


class ServiceError(WecfarmError):
    """A service could not be reached or could not serve the call."""


class StorageError(WecfarmError):
    """A run's files could not be read or written."""


@contextmanager
def under(*parents: str | int) -> Iterator[None]:
    """Put `parents` before the path of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise error.under(*parents) from None
