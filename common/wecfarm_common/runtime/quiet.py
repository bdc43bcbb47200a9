"""Some imports take over the root logger: Capytaine sends it to standard output, and chaospy to
nowhere. The caller's own logging, and every note of progress, would go the same way."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def logging_preserved() -> Iterator[None]:
    """For the import of such a library."""
    root = logging.getLogger()
    handlers, level, root.handlers = root.handlers, root.level, []
    try:
        yield
    finally:
        for added in root.handlers:
            added.close()
        root.handlers = handlers
        root.setLevel(level)
    for name in ("capytaine", "wecopttool"):
        logging.getLogger(name).setLevel(logging.ERROR)
