#!/usr/bin/env python3
"""Measure speed, memory and success rates against their targets."""

import importlib
import inspect
import pkgutil
import platform
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import click
import numpy as np
import scipy.linalg
from benchmarks.timing import Row
from threadpoolctl import threadpool_info, threadpool_limits

Benchmark = Callable[[], Iterator[Row]]


def all_benchmarks() -> dict[str, Benchmark]:
    """Every public generator function without arguments in ``benchmarks/``, as module.name."""
    found = {}
    for entry in pkgutil.iter_modules([str(Path(__file__).with_name("benchmarks"))]):
        module = importlib.import_module(f"benchmarks.{entry.name}")
        for name, function in vars(module).items():
            public = getattr(function, "__module__", "") == module.__name__ and name[0] != "_"
            if public and inspect.isgeneratorfunction(function):
                found[f"{entry.name}.{name}"] = function
    return found


def picked(names: tuple[str, ...]) -> dict[str, Benchmark]:
    """A module's name picks that module alone; any other, the benchmarks whose names hold it."""
    found = all_benchmarks()
    modules = {key.partition(".")[0] for key in found}
    parts = [f"{name}." if name in modules else name for name in names or [""]]
    return {key: function for key, function in found.items() if any(p in key for p in parts)}


def machine() -> str:
    """The software, and the BLAS kernels and threads in use."""
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    kernels = {
        f"{pool['internal_api']} {pool['version']}, kernel {pool.get('architecture')}, "
        f"{pool['num_threads']} thread(s)"
        for pool in pools
    }
    versions = (
        f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}"
    )
    return "\n".join([f"{platform.machine()}, {versions}", *sorted(kernels)])


def described(row: Row) -> str:
    """One line of the report."""
    bounds = (("at least", row.at_least), ("at most", row.at_most))
    target = " and ".join(f"{words} {bound:g}" for words, bound in bounds if bound is not None)
    verdict = f" [{target}: {'met' if row.met else 'MISSED'}]" if target else ""
    return f"  {row.what}: {row.value:.3g} {row.unit}{verdict}  {row.detail}".rstrip()


@click.command(help=__doc__ + " NAMES pick modules, or benchmarks by a part of their names.")
@click.argument("names", nargs=-1)
@click.option("--threads", default=1, show_default=True, help="Cores, for every contestant.")
@click.option("--list", "only_list", is_flag=True, help="List the benchmarks.")
def main(names: tuple[str, ...], threads: int, only_list: bool) -> None:
    chosen = picked(names)
    if only_list or not chosen:
        click.echo("\n".join(chosen or all_benchmarks()))
        sys.exit(0 if chosen else 2)
    missed = 0
    with threadpool_limits(threads), warnings.catch_warnings(action="ignore"):
        click.echo(machine())
        for name, benchmark in chosen.items():
            click.echo(f"\n{name}")
            try:
                for row in benchmark():
                    click.echo(described(row))
                    missed += not row.met
            except ModuleNotFoundError as error:
                click.echo(f'  skipped without {error.name}: pip install ".[peers]"')
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
