"""The cells of a typed table, by column."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from arraysp.errors import ArraySPError, warn
from arraysp.io.text.cells import is_missing, mostly_numbers, parse_number, split_name

SENSOR_WORDS = (  # the likeliest for a label first
    *("label", "station", "sta", "name", "code", "id", "sensor", "mic", "microphone", "channel"),
    *("ch", "chan", "element", "antenna", "ant", "hydrophone", "index", "no", "nr", "n", "number"),
)


@dataclass(frozen=True)
class Sheet:
    """A table. Names and units are empty where the file gives none.

    Attributes:
        lines: The line of the file on which each row begins.
        titles: The text of the titles and comments above the data.
        notes: Decisions that the user should hear of.
        bulk: From `read_long_sheet`: all the numbers, while `columns` has only the first rows.
    """

    path: Path
    columns: list[Sequence[str]]
    names: list[str]
    units: list[str]
    lines: list[int]
    decimal: str
    titles: str
    notes: tuple[str, ...]
    separator: str
    bulk: np.ndarray | None = None

    @property
    def has_header(self) -> bool:
        """Whether the file names its columns."""
        return any(self.names)

    def is_numeric(self, column: int) -> bool:
        """Whether a column is meant to hold numbers, though a few cells may not."""
        return mostly_numbers(self.columns[column][:100])

    def words(self, column: int) -> list[str]:
        """The words of a column's name, without its unit."""
        return split_name(self.names[column])[0]

    def names_sensors(self, column: int) -> bool:
        """Whether a column's name says that it holds the sensors' names or numbers."""
        return self.names[column] == "#" or set() < {*self.words(column)} <= {*SENSOR_WORDS}

    def numbers(self, column: int, *, finite: bool = False) -> np.ndarray:
        """A column's numbers, real or complex. Gaps are NaN, or refused with `finite`."""
        values = self._parsed(column) if self.bulk is None else self.bulk[:, column]
        if finite and not np.isfinite(values).all():
            raise self.refusal(int(np.argmin(np.isfinite(values))), column, "a finite number")
        return values

    def _parsed(self, column: int) -> np.ndarray:
        cells = self.columns[column]
        if self.decimal == "." and "_" not in "".join(cells):  # Python reads 1_2 as 12
            with suppress(ValueError):
                return np.array(cells, float)
        values = [np.nan if is_missing(c) else parse_number(c, self.decimal) for c in cells]
        if None in values:
            raise self.refusal(values.index(None), column, f"a number such as -1{self.decimal}5")
        return np.array(values)

    def turned(self, *, named: bool) -> "Sheet":
        """The table with rows for columns. With `named`, its first column becomes the header."""
        first = named or self.names[0] == "#"  # an index is no sensor
        for column in range(first, len(self.columns)):
            self.numbers(column, finite=True)  # a bad cell is named by its place in the file
        names = list(self.columns[0]) if named else [""] * len(self.lines)
        columns: list[Sequence[str]] = list(zip(*self.columns[first:], strict=True))
        units = [split_name(name)[1] or self.units[-1] for name in names]
        if self.has_header:
            names, units, columns = [*names, "id"], [*units, ""], [*columns, self.names[first:]]
        lines = self.lines[:1] * len(columns[0])
        return replace(self, columns=columns, names=names, units=units, lines=lines)

    def warn_of_notes(self) -> None:
        """Tell the user of them, for a reader whose result has no room for notes."""
        for note in self.notes:
            warn(f"{self.path}: {note}")

    def column_name(self, column: int) -> str:
        """How a message names a column."""
        return f"column {self.names[column][:60] or column!r}"

    def refusal(self, row: int, column: int, wanted: str) -> ArraySPError:
        """The error for a cell that is not what is `wanted`."""
        cell = self.columns[column][row]
        return ArraySPError(
            f"{self.path}, line {self.lines[row]}, {self.column_name(column)}: "
            f"{repr(cell[:60]) if cell else 'an empty cell'} is not {wanted}. "
            "Correct the cell or remove the row."
        )
