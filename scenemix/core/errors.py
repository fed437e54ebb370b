"""What scenemix raises and warns."""

import sys
import warnings


class InputError(ValueError):
    """The input or the call is at fault. The message names the file, band or class, and the way out."""


class RunError(RuntimeError):
    """The environment failed: a full disk, a lost scheduler. The same call may work later."""


class ScenemixWarning(UserWarning):
    """The work goes on, but the result may not be what was meant."""


def warn(message: str) -> None:
    """The warning points at the caller's own line, outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("scenemix."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ScenemixWarning, stacklevel=level)
