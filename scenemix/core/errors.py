"""What scenemix raises and warns."""

import warnings


class InputError(ValueError):
    """The input or the call is at fault. The message names the file, band or class, and the way out."""


class RunError(RuntimeError):
    """The environment failed: a full disk, a lost scheduler. The same call may work later."""


class ScenemixWarning(UserWarning):
    """The work goes on, but the result may not be what was meant."""


def warn(message: str) -> None:
    warnings.warn(message, ScenemixWarning, stacklevel=2)
