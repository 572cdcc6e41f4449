"""How long work tells its caller how far it has come."""

from collections.abc import Callable, Iterable
from typing import TypeVar

Item = TypeVar("Item")
Progress = Callable[[Iterable[Item], int, str], Iterable[Item]]
"""Passes on items, given their number and a label, and may show how far the work has come."""


def no_progress(items: Iterable[Item], count: int, label: str) -> Iterable[Item]:
    """The `Progress` that shows nothing."""
    return items
