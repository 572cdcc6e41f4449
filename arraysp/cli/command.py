"""How every command meets bad input, warnings and long work."""

import io
import signal
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import click

from arraysp.cli.start_up import lighten
from arraysp.errors import ArraySPError, ArraySPWarning, noting_warnings
from arraysp.progress import Item

_THREADS = "arraysp.threads"

threads_option = click.option(
    "--threads",
    type=click.IntRange(1),
    expose_value=False,
    callback=lambda context, _, count: context.meta.update({_THREADS: count}),
    help="How many cores to use.  [default: ARRAYSP_THREADS, or all]",
)


class BadInput(click.ClickException):
    """Ends a command with a message and no traceback."""

    exit_code = 2


class Command(click.Command):
    """Bad input exits 2 with its message. Each warning goes once to standard error."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        topics: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                topics.setdefault(getattr(parameter, "topic", "Options"), []).append(record)
        for heading, records in topics.items():
            with formatter.section(heading):
                formatter.write_dl(records)

    def invoke(self, ctx: click.Context) -> Any:
        lighten(needs_dask=bool(ctx.params.get("scheduler")))
        from arraysp.io.files import noting_inputs
        from arraysp.threads import chosen_threads, set_threads

        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):  # Not every console can show λ or a label.
                stream.reconfigure(errors="backslashreplace")
        try:
            threads = ctx.meta.get(_THREADS) or chosen_threads()
            with (
                set_threads(threads) if threads else nullcontext(),
                _plain_warnings(),
                noting_warnings(),
                noting_inputs(),
                _termination_as_interrupt(),
            ):
                return super().invoke(ctx)
        except ArraySPError as error:
            raise BadInput(str(error)) from None
        except MemoryError:
            raise BadInput("Out of memory: use a smaller grid or a shorter stretch.") from None


@contextmanager
def _plain_warnings() -> Iterator[None]:
    shown: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            click.echo(f"Warning: {message}", err=True)

    with warnings.catch_warnings():
        warnings.simplefilter("always", ArraySPWarning)
        warnings.showwarning = show
        yield


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """Let a plain ``kill`` clear away unfinished files, as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def progress_bar(items: Iterable[Item], count: int, label: str) -> Iterator[Item]:
    """Show progress on standard error: a bar on a terminal, and a line per tenth in a log."""
    if count < 2:
        yield from items
    elif sys.stderr.isatty():
        with click.progressbar(items, count, label, file=sys.stderr) as bar:
            yield from bar
    else:
        for done, item in enumerate(items, start=1):
            yield item
            if 10 * done // count > 10 * (done - 1) // count:
                click.echo(f"{label}: {done / count:.0%}", err=True)
