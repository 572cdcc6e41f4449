"""Sensor array processing that works with fewer snapshots than sensors.

The public names are listed in ``__init__.pyi``, where editors see them too. Each loads on first
use, so that ``arraysp --help`` does not wait for xarray and SciPy.
"""

from functools import cache as _cache
from importlib import import_module as _import_module

__version__ = "0.1.0"


@_cache
def _homes() -> dict[str, str]:
    """Map each public name to the module that the stub imports it from."""
    import ast
    from pathlib import Path

    stub = ast.parse(Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8"))
    imports = [node for node in stub.body if isinstance(node, ast.ImportFrom)]
    return {alias.name: str(node.module) for node in imports for alias in node.names}


def __getattr__(name: str) -> object:
    if name == "__all__":
        return sorted(_homes())
    if name not in _homes():
        raise AttributeError(f"module 'arraysp' has no attribute {name!r}")
    globals()[name] = getattr(_import_module(_homes()[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*_homes(), "__version__"]
