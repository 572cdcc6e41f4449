"""Tables for learning: rows are samples, and columns are features or targets."""

from collections.abc import Iterable
from numbers import Integral
from pathlib import Path

import numpy as np

from arraysp.checks import as_numbers, listing, suggestion
from arraysp.errors import ArraySPError
from arraysp.io.files import PathLike, existing_file
from arraysp.io.formats.registry import is_text_file, read_array
from arraysp.io.text.cells import folded, is_number, parse_number
from arraysp.io.text.delimited import read_sheet
from arraysp.io.text.sheet import Sheet
from arraysp.io.text.workbooks import is_workbook

Key = str | int


class Table:
    """A table from `read_table`. A column's key is its name, or its position from 0.

    Attributes:
        path: The file.
        names: The header's names; a column with none is named by its position.
        has_header: Whether the file names its columns.
        n_rows: The number of samples.
        notes: Decisions taken in reading that you should know of.
    """

    def __init__(self, path: Path, source: Sheet | np.ndarray) -> None:
        if isinstance(source, Sheet):
            names, self.n_rows, self.notes = source.names, len(source.lines), source.notes
        else:
            names, self.n_rows, self.notes = [""] * source.shape[1], len(source), ()
        self.path = path
        self.names = tuple(name or str(i) for i, name in enumerate(names))
        self.has_header = any(names)
        self._source = source
        self._by_name: dict[object, list[int]] = {}
        for i, name in enumerate(self.names):
            self._by_name.setdefault(_normal(name), []).append(i)

    def index(self, key: Key) -> int:
        """A column's position. Names match in any case, and negative positions count back."""
        count = len(self.names)
        if isinstance(key, Integral) and not isinstance(key, bool):
            if not -count <= key < count:
                raise ArraySPError(f"{self.path} has columns 0 to {count - 1}, and none at {key}.")
            return int(key) % count
        found = self._by_name.get(_normal(str(key)), [])
        found = [i for i in found if self.names[i] == key] or found
        if len(found) > 1:
            raise ArraySPError(
                f"Columns {listing(found)} of {self.path} are all named {key!r}. Rename them, "
                "or give a position."
            )
        if not found:
            raise ArraySPError(
                f"{self.path} has no column {key!r}.{suggestion(key, self.names)} "
                f"Its columns are {listing(self.names)}."
            )
        return found[0]

    def text(self, key: Key) -> np.ndarray:
        """A column's cells as they are written, so that ``007`` stays ``007``."""
        column = self.index(key)
        if isinstance(self._source, Sheet):
            return np.array(self._source.columns[column], str)
        return np.array([str(value).removesuffix(".0") for value in self._source[:, column]])

    def column(self, key: Key) -> np.ndarray:
        """A column as numbers where every cell is one, and else as text."""
        column = self.index(key)
        if not isinstance(self._source, Sheet):
            return self._source[:, column].copy()
        if all(map(is_number, self._source.columns[column])):
            return self._source.numbers(column)
        return self.text(column)

    def numbers(
        self, keys: Iterable[Key] | None = None, *, without: Iterable[Key] = ()
    ) -> np.ndarray:
        """The columns `keys` (or all), less those in `without`, as finite (row, column) values."""
        left_out = set(self._indices(without))
        chosen = range(len(self.names)) if keys is None else self._indices(keys)
        columns = [column for column in chosen if column not in left_out]
        if not columns:
            raise ArraySPError(f"No column of {self.path} is left: it has {listing(self.names)}.")
        if isinstance(self._source, Sheet):
            return np.column_stack([self._source.numbers(i, finite=True) for i in columns])
        values = self._source[:, columns]
        if not np.isfinite(values).all():
            row, at = np.argwhere(~np.isfinite(values))[0]
            raise ArraySPError(
                f"{self.path}, row {row}, column {columns[at]}: {values[row, at]} is not a finite "
                "number. Correct the value or remove the row."
            )
        return values

    def _indices(self, keys: Iterable[Key]) -> list[int]:
        return [self.index(key) for key in ([keys] if isinstance(keys, str | int) else keys)]


def _normal(name: str) -> object:
    """What names must share to match, so that 900 finds the column 900.0."""
    number = parse_number(name)
    return folded(name) if number is None or not np.isfinite(number) else number


def is_typed(path: Path, variable: str | None) -> bool:
    """Whether a file is text or a workbook, and not a file of arrays."""
    return is_workbook(path) or is_text_file(path, variable)


def read_table(path: PathLike, *, variable: str | None = None, header: bool | None = None) -> Table:
    """Read a table whose rows are samples.

    Args:
        path: Delimited text, a workbook, or a NumPy, MAT or HDF5 file. A vector is one column.
        variable: The matrix or sheet to read, in a file that holds several.
        header: Whether the text's first row names the columns. None finds out, and says so in
            the table's notes where that row holds numbers.

    Returns:
        A `Table`, which gives its columns by name or by position.

    Examples:
        >>> from pathlib import Path
        >>> import arraysp as asp
        >>> _ = Path("table.csv").write_text("a;b\\n1,5;2\\n3;4\\n")
        >>> table = asp.read_table("table.csv")
        >>> table.names, table.n_rows
        (('a', 'b'), 2)
    """
    file = existing_file(path)
    if is_typed(file, variable):
        return Table(file, read_sheet(file, header=header, samples=True, tab=variable))
    values = as_numbers(str(file), read_array(file, variable=variable))
    if values.ndim > 2:
        raise ArraySPError(f"{file} holds the shape {values.shape}: a table has rows and columns.")
    return Table(file, values if values.ndim == 2 else values.reshape(-1, 1))
