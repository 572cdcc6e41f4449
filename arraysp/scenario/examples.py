"""The example scenarios that come with the package."""

from pathlib import Path

from arraysp.checks import one_of

STARTER = "starter"


def examples() -> dict[str, Path]:
    """Each example's file by its name, such as ``two_sources`` or ``paper/eigenvalues``."""
    # A wheel holds them inside the package, and a checkout at its top.
    folder = Path(__file__).with_name("example_files")
    folder = folder if folder.is_dir() else Path(__file__).parents[2] / "scenarios"
    files = sorted(folder.rglob("*.toml"), key=lambda file: (len(file.parts), file))
    return {file.relative_to(folder).with_suffix("").as_posix(): file for file in files}


def example_named_like(path: Path) -> str | None:
    """The example whose file has this name, if one has."""
    return next((name for name, file in examples().items() if file.name == path.name), None)


def example_text(name: str) -> str:
    """The text of an example. Its folder and its suffix may be left out of `name`."""
    files, name = examples(), name.removesuffix(".toml")
    matches = [full for full, file in files.items() if file.stem == name]
    name = matches[0] if len(matches) == 1 else name
    return files[one_of("example", name, files)].read_text(encoding="utf-8")
