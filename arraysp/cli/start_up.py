"""What a command spares itself where it has the process to itself: a third of a short run."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import util

_has_the_process = False


def lighten(*, needs_dask: bool) -> None:
    """Call it before the library is imported. Within a larger program it does nothing."""
    global _has_the_process
    if "numpy" in sys.modules:
        return
    _has_the_process = True
    gc.set_threshold(5000, 10, 100)
    atexit.register(gc.freeze)  # No last search for garbage.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # It asks every package for one.
    if not needs_dask:  # If it is installed, xarray imports it to ask each array if it is Dask's.
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
    with importing():
        _defer_f2py()


def _defer_f2py() -> None:
    """SciPy copies all of NumPy's names, which would load its Fortran wrapper generator."""
    import numpy

    if (spec := util.find_spec("numpy.f2py")) and spec.loader:
        spec.loader = util.LazyLoader(spec.loader)
        sys.modules[spec.name] = numpy.f2py = util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[spec.name])


@contextmanager
def importing() -> Iterator[None]:
    """Imports make a million objects that stay: never search those of this block for garbage."""
    if not (_has_the_process and gc.isenabled()):
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
