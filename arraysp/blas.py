"""How many threads the BLAS libraries in this process use."""

import os
import threading
from functools import cache
from importlib import import_module
from sys import modules
from typing import Any

from threadpoolctl import ThreadpoolController


@cache
def _libraries(has_scipy: bool) -> list[Any]:
    """The BLAS libraries that are loaded. SciPy may bring a second one."""
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


@cache
def _cores() -> int:
    """BLAS counts the machine's cores, even in a container that is given a few of them."""
    if (count := os.cpu_count() or 1) <= 4:  # Too few to be worth the import.
        return count
    return int(import_module("joblib").cpu_count())


class _Blas:
    """As a context, holds BLAS to one thread. That is process-wide: the last to leave frees it."""

    def __init__(self) -> None:
        self._lock, self._holders = threading.RLock(), 0
        self._held: dict[Any, int] = {}
        self._limited: dict[Any, int] = {}

    def __enter__(self) -> None:
        with self._lock:
            if not self._holders:
                self._held = self._counts()
                self._set({library: 1 for library, n in self._held.items() if n > 1})
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._set({library: n for library, n in self._held.items() if n > 1})

    def threads(self) -> int:
        """As many as it has when it is not held."""
        with self._lock:
            counts = self._held if self._holders else self._counts()
        least = min(counts.values(), default=os.cpu_count() or 1)
        return 1 if least == 1 else min(least, _cores())

    def limit(self, count: int | None) -> None:
        """Give it `count` threads at most, or with None those that it had."""
        with self._lock:
            before = self._limited or (self._held if self._holders else self._counts())
            counts = {library: min(n, count or n) for library, n in before.items()}
            self._limited = before if count else {}
            if self._holders:
                self._held = counts
            else:
                self._set(counts)

    @staticmethod
    def _counts() -> dict[Any, int]:
        return {lib: lib.get_num_threads() or 1 for lib in _libraries("scipy.linalg" in modules)}

    @staticmethod
    def _set(counts: dict[Any, int]) -> None:
        for library, count in counts.items():
            library.set_num_threads(count)


blas = _Blas()
