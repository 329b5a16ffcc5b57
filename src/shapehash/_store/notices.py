"""Telling the user of waits, migrations and repairs."""

import logging
import time

_QUIET_SECONDS = 1.0  # a shorter wait is not worth a message


def notify(name: str, message: str) -> None:
    """Log a warning about a file. Python prints it on standard error unless logging is set up."""
    logging.getLogger("shapehash").warning(
        "%s: %s", name if name.isprintable() else repr(name), message
    )


class Wait:
    """A wait made of short attempts, between which Python can act on Ctrl-C."""

    def __init__(self, name: str, purpose: str, seconds: float) -> None:
        self._name, self._purpose, self._seconds = name, purpose, seconds
        self._start, self._announced = time.monotonic(), False

    def goes_on(self) -> bool:
        """Return whether there is time for another attempt. Says once that it is waiting."""
        waited = time.monotonic() - self._start
        if _QUIET_SECONDS <= waited < self._seconds and not self._announced:
            self._announced = True
            bound = f" up to {self._seconds:g} seconds" if self._seconds < float("inf") else ""
            notify(self._name, f"waiting{bound} for {self._purpose}")
        return waited < self._seconds
