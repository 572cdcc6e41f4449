import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "arraysp"
FLOORS = [
    ["errors"],
    ["checks", "units", "progress", "blas"],
    ["threads"],
    ["geometry", "ensemble"],
    ["steering", "signals"],
    ["simulation"],
    ["covariance"],
    ["scanning"],
    ["doa", "learning"],
    ["calibration", "tracking"],
    ["beamforming"],
    ["acoustics", "live"],
    ["io", "plot"],
    ["scenario"],
    ["cli"],
    ["__main__"],
]
FLOOR = {folder: floor for floor, folders in enumerate(FLOORS) for folder in folders}


def imported_by(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_a_folder_imports_only_from_floors_below_its_own():
    files = [file for file in PACKAGE.rglob("*.py") if file != PACKAGE / "__init__.py"]
    assert len(files) > 50
    for file in files:
        own = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for name in imported_by(file):
            package, folder, *_ = f"{name}.".split(".")
            if package == "arraysp" and folder not in (own, "__version__"):
                assert FLOOR[folder] < FLOOR[own], f"{file} imports {name}"
            assert (own, package) != ("ensemble", "xarray"), file


def test_no_files_import_each_other_in_a_circle():
    """Imports inside functions count too."""
    files = {
        ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts): file
        for file in PACKAGE.rglob("*.py")
    }
    graph = {
        module: {m for name in imported_by(file) for m in (name, name.rpartition(".")[0])}
        & set(files)
        for module, file in files.items()
    }
    assert sum(map(len, graph.values())) > len(files)
    TopologicalSorter(graph).prepare()  # Its error lists the circle.


@pytest.mark.parametrize("command", [[], ["run"], ["doa"]])
def test_help_imports_no_heavy_library(command):
    arguments = [sys.executable, "-X", "importtime", "-m", "arraysp", *command, "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True, cwd=PACKAGE.parent)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {"numpy", "scipy", "xarray", "matplotlib", "pydantic"}
