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
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from contextvars import ContextVar, copy_context
from functools import cache
from importlib import import_module
from itertools import chain, islice
from typing import Any, Generic, TypeVar

from arraysp.blas import blas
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
    blas.limit(count)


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
    return 1 if _is_alone.get() else chosen_threads() or blas.threads()


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep a block to one core, as in a study's worker or a Dask task: the others are busy."""
    token = _is_alone.set(True)
    try:
        with blas:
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
    with blas:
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
    with blas:
        if count == 1:
            deque(map(function, items), maxlen=0)
            return
        shared = _SharedItems(function, items)
        try:
            with suppress(RuntimeError):  # With no thread to be had, the caller does it all.
                for _ in range(count - 1):
                    _kept_pool().submit(copy_context().run, shared.work)
            copy_context().run(shared.work)
        finally:  # As after Ctrl-C.
            shared.close()
    shared.report()


@cache
def _kept_pool() -> ThreadPoolExecutor:
    """Threads start when first needed, and stay: a start costs a tenth of a short scan."""
    return ThreadPoolExecutor(_MOST_THREADS, "arraysp kept")


def _end_kept_pool() -> None:
    pool = _kept_pool()
    _kept_pool.cache_clear()
    pool.shutdown()


if hasattr(os, "register_at_fork"):  # A child inherits no threads, and Python warns of any.
    os.register_at_fork(before=_end_kept_pool)


class _SharedItems(Generic[Item]):
    """Items that several threads work off, with the warnings and the error of each."""

    def __init__(self, function: Callable[[Item], None], items: Iterator[Item]) -> None:
        self._function, self._items, self._lock = function, items, threading.Lock()
        self._outcomes: list[list[Any]] = []  # For each item: messages, and last an error.
        self._busy: list[threading.Lock] = []  # Each thread holds its own while it works.
        self._is_closed = False

    def work(self) -> None:
        """Go on until no item is left, or one has failed."""
        _is_alone.set(True)
        with (busy := threading.Lock()):
            self._busy.append(busy)
            self._work_off()

    def close(self) -> None:
        """Wait for the items that are under way. A thread that comes later draws none."""
        self._is_closed = True
        for busy in self._busy:
            with busy:
                pass

    def _work_off(self) -> None:
        while not self._is_closed:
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
                    self._is_closed = True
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
