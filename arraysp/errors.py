"""The error and warning types."""

import sys
import warnings
from types import FrameType


class ArraySPError(ValueError):
    """Bad input. The message names the value, the rule that it breaks and the remedy."""


class ArraySPWarning(UserWarning):
    """The work went on, but the result may not mean what you expect."""


class NotFittedError(ArraySPError, AttributeError):
    """An estimator was used before ``fit``."""


class MissingExtraError(ArraySPError, ImportError):
    """An optional dependency is not installed."""

    @classmethod
    def naming(cls, job: str, package: str, extra: str) -> "MissingExtraError":
        """The error for a `job` that needs `package`, which comes with `extra`."""
        return cls(
            f"{job} needs {package}, which is not installed. Run `pip install {package}`, "
            f'or `pip install ".[{extra}]"` in the arraysp checkout.'
        )


def warn(message: str) -> None:
    """Issue an `ArraySPWarning` that points at the first caller outside the package."""
    level = 2
    frame: FrameType | None = sys._getframe(1)
    while frame and frame.f_globals.get("__name__", "").startswith("arraysp."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ArraySPWarning, stacklevel=level)
