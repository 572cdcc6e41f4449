"""Checks of arguments, and the size limits that refuse a request before it is allocated."""

import difflib
import math
from collections.abc import Collection, Iterable
from numbers import Real
from typing import Any

import numpy as np

from arraysp.errors import ArraySPError

MAX_SENSORS = 100_000
MAX_GRID_POINTS = 20_000_000  # A spectrum and its peaks take about 45 bytes a point,
MAX_AXIS_POINTS = 5_000_000  # and 140 along one axis: under a gigabyte either way.
MAX_VALUES = 500_000_000
"""The most numbers in one array held in memory: samples read or simulated at once, or a result."""


def check_size(what: str, count: float, remedy: str, limit: int = MAX_VALUES) -> None:
    """Refuse `count` items of `what` (a plural noun) beyond `limit`."""
    if count > limit:
        shown = f"{count:,.0f}" if count < 1e18 else "Over 1e18"
        raise ArraySPError(f"{shown} {what} exceed the limit of {limit:,}. {remedy}")


def check_loadable(name: str, data: Any) -> None:
    """Refuse too many values by their stated size, before a lazy array such as Dask's is loaded."""
    size = len(data) if isinstance(data, range) else getattr(data, "size", 0)
    if not isinstance(data, np.ndarray) and isinstance(size, Real):
        remedy = f"{name} would be loaded whole: select a part, or read a file with the commands."
        check_size("values", float(size), remedy)


def whole_number(name: str, value: Any, minimum: int = 1) -> int:
    """Return `value` as an int, or refuse it."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < minimum:
        raise ArraySPError(f"{name}={value!r} must be a whole number of at least {minimum}.")
    return int(value)


def finite_number(name: str, value: Any) -> float:
    """Return `value` as a float, or refuse it."""
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ArraySPError(f"{name}={value!r} must be a finite real number.")
    return float(value)


def positive_number(name: str, value: Any, *, or_zero: bool = False) -> float:
    """Return `value` as a float above zero (or equal to it, with `or_zero`), or refuse it."""
    number = finite_number(name, value)
    if number < 0 or (number == 0 and not or_zero):
        raise ArraySPError(f"{name}={number:g} must be {'zero or ' * or_zero}positive.")
    return number


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    """Return `value` if it is among `choices`, or refuse it and suggest the nearest."""
    if not isinstance(value, str) or value not in choices:
        raise ArraySPError(
            f"{name}={value!r} must be one of {', '.join(choices)}.{suggestion(value, choices)}"
        )
    return value


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The sentence " Did you mean ...?" for the nearest choice, or "" where none is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    typed = str(word).lower()
    swapped = [choice for choice in by_lower if sorted(choice) == sorted(typed)]
    nearest = swapped or difflib.get_close_matches(typed, by_lower, n=1)
    return f" Did you mean {by_lower[nearest[0]]!r}?" if nearest else ""


def listing(items: Iterable[object], most: int = 8) -> str:
    """Items joined by commas for a message, cut short after `most`."""
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def as_numbers(name: str, data: Any) -> np.ndarray:
    """Return `data` as a floating or complex array. Single precision stays single.

    Integers become float64 before any arithmetic can overflow, and masked entries become NaN.
    """
    check_loadable(name, data)
    try:
        values = np.asarray(data)
        if values.dtype.kind == "O":
            values = np.array(values.tolist())
    except ValueError as error:
        raise ArraySPError(f"{name} must be a rectangular array of numbers: {error}") from None
    if values.dtype.kind not in "biufc":
        raise ArraySPError(f"{name} must hold numbers, not values of type {values.dtype}.")
    if values.dtype.kind in "biu":
        values = values.astype(float)
    return np.where(data.mask, np.nan, values) if np.ma.is_masked(data) else values
