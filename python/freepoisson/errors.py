"""The package's error and its warning."""

from __future__ import annotations

import os
import sys
import warnings
from types import FrameType
from typing import Iterable


class FreePoissonError(Exception):
    """Every error of freepoisson.

    `code` is one of INVALID_INPUT, INVALID_OPTION, UNSUPPORTED, INVALID_FILE, IO, TOO_LARGE, UNAVAILABLE,
    ABORTED, CLOSED and FAILED. Later releases may add more.
    """

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code

    def __str__(self) -> str:
        return str(self.args[1])


class FreePoissonWarning(UserWarning):
    """A doubt about a result, such as a density that its grid does not resolve."""


def invalid(message: str) -> FreePoissonError:
    return FreePoissonError("INVALID_INPUT", message)


def warn(messages: Iterable[str]) -> None:
    """Issues warnings from the line that called into this package."""
    for message in messages:
        frame: FrameType | None = sys._getframe()
        level = 1
        while frame and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
            frame, level = frame.f_back, level + 1
        warnings.warn(message, FreePoissonWarning, stacklevel=level)
