"""What a user is told when something is wrong."""

import difflib
import logging
import warnings
from collections.abc import Iterable

log = logging.getLogger("sfcore")
"""Choices that a tool makes by itself go to ``log.info``; ``verb=y`` shows them."""


class InputError(ValueError):
    """A fault in a file or a parameter. The message is one line that gives the cause and the remedy."""


class ConvergenceError(InputError):
    """An inversion that did not converge. ``best`` is its best result, and the extra outputs go with that.

    On the command line they are all kept in a new folder, which the message names.
    """

    def __init__(self, message: str, best: object) -> None:
        super().__init__(message)
        self.best = best
        self.extras: dict[str, object] = {}
        """The extra outputs that were asked for as files, by path."""


class InputWarning(UserWarning):
    """Something doubtful in the input that did not stop the run."""


def warn(message: str) -> None:
    """Tell the user of something doubtful, in one line."""
    warnings.warn(message, InputWarning, stacklevel=2)


def printable(text: str) -> str:
    """The text on one line, with nothing in it that a terminal would obey."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def suggestion(word: str, known: Iterable[str]) -> str:
    """The tail of a message about an unknown name: the nearest known one, or nothing."""
    nearest = difflib.get_close_matches(word.lower(), list(known), n=1, cutoff=0.5)
    return f"; did you mean {nearest[0]}?" if nearest else ""
