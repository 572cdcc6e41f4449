"""The check of the projection dimension L."""

from numbers import Integral
from typing import Any

from arraysp.errors import ArraySPError


def check_dimension(L: Any, largest: int, reason: str = "the rank") -> int:
    """Return `L` as an int from 1 to `largest`, which `reason` explains, or refuse it."""
    if isinstance(L, bool) or not isinstance(L, Integral) or not 1 <= int(L) <= largest:
        raise ArraySPError(
            f"L={L!r} must be a whole number from 1 to {largest} ({reason}). "
            "Choose L in that range, or leave it to be chosen."
        )
    return int(L)
