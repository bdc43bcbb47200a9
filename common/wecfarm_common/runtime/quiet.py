"""Importing Capytaine replaces the root logger's handlers with its own, on standard output."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def logging_preserved() -> Iterator[None]:
    """For the import of Capytaine, or of anything that imports it."""
    root = logging.getLogger()
    handlers, level, root.handlers = root.handlers, root.level, []
    try:
        yield
    finally:
        root.handlers = handlers
        root.setLevel(level)
    for name in ("capytaine", "wecopttool"):
        logging.getLogger(name).setLevel(logging.ERROR)
