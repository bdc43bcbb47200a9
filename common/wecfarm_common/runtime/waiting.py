"""A line in the log now and then, so that no long wait is silent."""

import logging
import time

_log = logging.getLogger(__name__)

_EVERY_S = 10.0


class Waiting:
    def __init__(self) -> None:
        self._since = time.monotonic()

    def restart(self) -> None:
        """Count the wait from now."""
        self._since = time.monotonic()

    def note(self, message: str, *values: object) -> None:
        """Log the message if the last one was long ago."""
        if time.monotonic() - self._since >= _EVERY_S:
            self.say(message, *values)

    def say(self, message: str, *values: object) -> None:
        _log.warning(message, *values)
        self.restart()
