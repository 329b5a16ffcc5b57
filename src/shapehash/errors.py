"""The exceptions."""


class ShapehashError(Exception):
    """The base of every error that shapehash raises on purpose."""


class InputError(ShapehashError, ValueError):
    """An item, an option or an input file cannot be used."""


class UnknownIdError(InputError, KeyError):
    """No stored item has this id."""

    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would put the message in quotes


class StoreError(ShapehashError):
    """The index file cannot be read or written."""


class NotPicklableError(ShapehashError, TypeError):
    """It lives in this process alone."""
