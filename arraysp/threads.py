"""The threads that share long scans and recordings, and the one setting for their number.

Work is cut into the same pieces however many threads there are, and BLAS runs each piece on one
thread, so results are equal to the last bit. BLAS's own threads gain little on blocks of this
size, and would compete with these for the cores.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from importlib import import_module
from itertools import chain, islice
from sys import modules
from typing import Any, Generic, TypeVar

from threadpoolctl import ThreadpoolController

from arraysp.checks import check_size, whole_number
from arraysp.errors import ArraySPError, held_warnings, warn

Item = TypeVar("Item")
Result = TypeVar("Result")

VARIABLE = "ARRAYSP_THREADS"
_MOST_THREADS = 1024
_WORTH_THREADS = 2**17  # Array values of work: about 2 ms, against 0.2 ms to start threads.

_is_alone: ContextVar[bool] = ContextVar("kept to one thread", default=False)
_chosen: int | None = None


def set_threads(count: int | None) -> AbstractContextManager[Any]:
    """Set how many cores arraysp uses, from now on or for a ``with`` block.

    It bounds the threads of scans and recordings, those of BLAS in the whole process, and a
    study's workers. Spectra do not depend on it.

    Args:
        count: None takes the environment variable ``ARRAYSP_THREADS``; or else as many as BLAS
            has, which is every core unless ``OMP_NUM_THREADS`` or threadpoolctl has limited it.

    Returns:
        A context manager that brings back the earlier setting. It may be ignored.

    Examples:
        >>> import arraysp as asp
        >>> x = asp.simulate(asp.ula(8), asp.Source(azimuth=20), 100, wavelength=1, rng=0)
        >>> with asp.set_threads(1):
        ...     round(float(asp.conventional(x).idxmax()))
        20
    """
    count = None if count is None else _checked("threads", count)
    undo = ExitStack()
    undo.callback(_choose, _chosen)
    _choose(count)
    return undo


def _choose(count: int | None) -> None:
    global _chosen
    if count:
        import_module("scipy.linalg")  # Its own BLAS must be loaded to be limited.
    _chosen = count
    _blas.limit(count)


def _checked(name: str, count: Any) -> int:
    check_size(name, whole_number(name, count), "Use one for each core.", _MOST_THREADS)
    return int(count)


def chosen_threads() -> int | None:
    """The number that the user has set, in code or in the environment."""
    if _chosen or not (text := os.environ.get(VARIABLE, "").strip()):
        return _chosen
    if not (text.isdecimal() and 1 <= int(text) <= _MOST_THREADS):
        raise ArraySPError(
            f"The environment has {VARIABLE}={text!r}: give a whole number from 1 to "
            f"{_MOST_THREADS}, or unset it to use every core."
        )
    return int(text)


def thread_count() -> int:
    """How many threads the work that is started here may use."""
    return 1 if _is_alone.get() else chosen_threads() or _blas.threads()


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
        least = min(counts.values(), default=_MOST_THREADS)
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


_blas = _Blas()


def one_blas_thread() -> AbstractContextManager[None]:
    """For sums that must not depend on the number of cores, and that our own threads follow."""
    return _blas


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep a block to one core, as in a study's worker or a Dask task: the others are busy."""
    token = _is_alone.set(True)
    try:
        with _blas:
            yield
    finally:
        _is_alone.reset(token)


def threaded(
    function: Callable[[Item], Result], items: Iterable[Item], values: float = _WORTH_THREADS
) -> Iterator[Result]:
    """`map`, on threads if there are several items and all their work has enough array `values`.

    The caller's thread draws the items, a few ahead. Results, warnings and the first error come
    in their order. Threads start no further ones.
    """
    items, count = _with_thread_count(items, values)
    with _blas:
        if count == 1:
            yield from map(function, items)
            return
        pool, running = ThreadPoolExecutor(count, "arraysp"), deque[Future[Any]]()
        try:
            for item in items:
                running.append(pool.submit(copy_context().run, _alone, function, item))
                if len(running) > count + 1:
                    yield _finished(running.popleft())
            yield from map(_finished, running)
        finally:
            pool.shutdown(cancel_futures=True)


def for_each(function: Callable[[Item], None], items: Iterable[Item], values: float) -> None:
    """`threaded`, for a `function` that fills its own part of an array.

    The caller's thread works too, and each thread draws its own items. Handing them over one by
    one would cost a good part of a small item's time.
    """
    items, count = _with_thread_count(items, values)
    with _blas:
        if count == 1:
            deque(map(function, items), maxlen=0)
            return
        shared = _SharedItems(function, items)
        with ThreadPoolExecutor(count - 1, "arraysp") as pool:
            try:
                for _ in range(count - 1):
                    pool.submit(copy_context().run, shared.work)
                copy_context().run(shared.work)
            finally:  # As after Ctrl-C.
                shared.is_closed = True
    shared.report()


class _SharedItems(Generic[Item]):
    """Items that several threads work off, with the warnings and the error of each."""

    def __init__(self, function: Callable[[Item], None], items: Iterator[Item]) -> None:
        self._function, self._items, self._lock = function, items, threading.Lock()
        self._outcomes: list[list[Any]] = []  # For each item: messages, and last an error.
        self.is_closed = False

    def work(self) -> None:
        """Go on until no item is left, or one has failed."""
        _is_alone.set(True)
        while not self.is_closed:
            with held_warnings() as messages:
                outcome: list[Any] = messages
                try:
                    with self._lock:
                        self._outcomes.append(outcome)
                        drawn = list(islice(self._items, 1))
                    if not drawn:
                        return
                    self._function(*drawn)
                except Exception as error:
                    self.is_closed = True
                    outcome.append(error)

    def report(self) -> None:
        """Warn and raise as a plain loop would have."""
        for event in chain.from_iterable(self._outcomes):
            if isinstance(event, Exception):
                raise event
            warn(event)


def _with_thread_count(items: Iterable[Item], values: float) -> tuple[Iterator[Item], int]:
    items = iter(items)
    first = list(islice(items, 2))
    is_worth = len(first) > 1 and values >= _WORTH_THREADS
    return chain(first, items), thread_count() if is_worth else 1


def _alone(function: Callable[[Item], Result], item: Item) -> tuple[Result, list[str]]:
    _is_alone.set(True)
    with held_warnings() as messages:
        return function(item), messages


def _finished(future: Future[tuple[Result, list[str]]]) -> Result:
    result, messages = future.result()
    for message in messages:
        warn(message)
    return result
