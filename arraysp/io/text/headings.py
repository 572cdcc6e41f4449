"""Where a text table's data begin, and which of the rows above them name the columns."""

import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from arraysp.io.text.cells import counts_up, is_missing, is_number, is_unit, is_word, mostly_numbers
from arraysp.io.text.splitting import SAMPLE, Row

_PROSE = re.compile(
    r"(?i)in|of|the|by|from|at|for|with|array|positions|coordinates|geometry|.*[:=].*"
)
_LABEL_NAME = re.compile(r"(?i)labels?|class(es)?|target|name|group|category")


class Heading(NamedTuple):
    """The index of the first row of data, the names and units above it, and any doubt of them."""

    start: int
    names: list[str] | None = None
    units: list[str] | None = None
    doubtful: bool = False


class Columns(NamedTuple):
    """How many cells a row of data has, and which of them hold numbers."""

    width: int
    numeric: list[int]

    def tally(self, row: Row) -> tuple[int, int]:
        """How many numbers and how many words `row` has in the numeric columns."""
        cells = [row.cells[i] for i in self.numeric if i < len(row.cells)]
        return sum(map(is_number, cells)), sum(map(is_word, cells))

    def are_named_by(self, row: Row) -> bool:
        """Whether `row` has a name for every numeric column, save an index, and mostly words."""
        (numbers, words), filled = self.tally(row), sum(not is_missing(c) for c in row.cells)
        if len(row.cells) == self.width - 1:  # R leaves out the name of its index
            words = sum(map(is_word, row.cells))
        enough = filled >= max(len(self.numeric) - 1, min(self.width, 1 + bool(row.cells[0])))
        enough &= len(row.cells) >= max(self.numeric, default=0)
        return words > numbers and enough and not (filled > self.width and is_prose(row.cells))


def is_prose(cells: list[str]) -> bool:
    """Whether these are the words of a title that was split at its spaces."""
    return any(map(_PROSE.fullmatch, cells))


def find_columns(rows: list[Row]) -> Columns:
    """The columns of the last rows, which titles do not reach."""
    sample = rows[-SAMPLE:] if len(rows[-1].cells) < 100 else rows[-5:]
    sample = [row for row in sample if any(map(is_number, row.cells))] or sample
    widths = Counter(len(row.cells) for row in sample)
    width = max(widths, key=lambda width: (widths[width], width))
    cells = zip(*(row.cells for row in sample if len(row.cells) == width), strict=True)
    return Columns(width, [i for i, column in enumerate(cells) if mostly_numbers(column)])


def find_heading(rows: list[Row], columns: Columns, header: bool | None, numbered: bool) -> Heading:
    """Find the heading. With `numbered`, an axis such as wavelengths may name the columns."""
    at = next((i for i in range(len(rows)) if not _is_title(rows, i, columns)), 0)
    if header is False:
        return Heading(at)
    if not columns.numeric:
        return _text_heading(rows, at, header)
    if not (named := _rows_of_names(rows, columns)):
        found = header or _is_numeric_header(rows[at:], columns, numbered)
        doubtful = not header and bool(rows[at].cells[0])
        return Heading(at + 1, rows[at].cells, None, doubtful) if found else Heading(at)
    # Names that begin like numbers may be data that are misspelt.
    sure = [i for i in named if not any(re.match(r"\W*\d+[.,]\d", c) for c in rows[i].cells)]
    at = (sure or named)[-1]
    at -= at - 1 in named and _are_units(rows[at].cells)
    if at + 1 < len(rows) and _is_row_of_units(rows[at + 1], columns):
        return Heading(at + 2, rows[at].cells, rows[at + 1].cells)
    return Heading(at + 1, rows[at].cells, None, not (header or sure))


def _is_title(rows: list[Row], at: int, columns: Columns) -> bool:
    cells = rows[at].cells
    if columns.width > 1 and cells == [str(len(rows) - at - 1)]:
        return True  # a count of the rows that follow
    sparse = len(cells) != columns.width or 2 * sum(map(bool, cells)) <= columns.width
    return sparse and is_word(cells[0]) and 2 * columns.tally(rows[at])[0] <= columns.width


def _rows_of_names(rows: list[Row], columns: Columns) -> list[int]:
    """The rows above the data that could be its header."""
    first, named = 0, []
    for i, (above, row) in enumerate(pairwise(rows[:SAMPLE]), 1):
        if not is_word(above.cells[0]):
            break
        # Details such as "Sensors,56" can look like data, but an empty line sets them apart.
        if row.line > above.line + 1 and columns.are_named_by(row) and not columns.tally(row)[0]:
            first = i
    for i in range(first, len(rows)):
        if columns.are_named_by(rows[i]):
            named.append(i)
        elif 2 * columns.tally(rows[i])[0] > len(columns.numeric):
            break
    return named


def _are_units(cells: list[str]) -> bool:
    """Known units, or words that repeat as names would not."""
    filled = [cell for cell in cells if not is_missing(cell)]
    repeated = len({*filled}) < len(filled) and not any(map(str.isdigit, "".join(filled)))
    return repeated or 2 * sum(map(is_unit, filled)) > len(filled)


def _is_row_of_units(row: Row, columns: Columns) -> bool:
    """Units or dashes, under no sensor's name."""
    labels = [cell for i, cell in enumerate(row.cells) if i not in columns.numeric]
    unnamed = all(is_missing(cell) or row.cells.count(cell) > 1 for cell in labels)
    dashes = "-" in row.cells and all(map(is_missing, row.cells))
    return dashes or (
        not columns.tally(row)[0]
        and _are_units(row.cells)
        and (unnamed or any(map(is_unit, row.cells)))
    )


def _is_numeric_header(rows: list[Row], columns: Columns, numbered: bool) -> bool:
    if len(rows) < 2 or any(len(row.cells) != columns.width for row in rows[:2]):
        return False
    first, second = ([row.cells[i] for i in columns.numeric] for row in rows[:2])
    if not rows[0].cells[0] and counts_up([*rows[0].cells[1:], str(columns.width - 1)]):
        return True  # pandas, with its index
    numeric = [i for i in columns.numeric if is_number(rows[0].cells[i])]
    below = [row.cells[i] for row in rows[1:5] for i in numeric if i < len(row.cells)]
    if counts_up([*filter(is_number, first)]) and not any(c.lstrip("-").isdigit() for c in below):
        return numbered or rows[0].cells[0] == "0"
    if not numbered or any(map(_LABEL_NAME.fullmatch, rows[0].cells)):
        return numbered
    if words := [*filter(is_word, first)]:  # "octane,900,902"
        return not any(is_number(part) for word in words for part in word.split())
    return len(first) >= 3 and _is_axis(first, second)


def _is_axis(first: list[str], second: list[str]) -> bool:
    """Whether `first` runs one way, evenly or clear of `second`, which does not."""
    try:
        axis, data = np.char.replace([first, second], ",", ".").astype(float)
    except ValueError:
        return first[0] == "0" and counts_up(first)
    with np.errstate(all="ignore"):
        steps, others = np.diff(axis), np.diff(data)
        if first[0] == "0" and counts_up(first):  # pandas, over whole numbers
            return bool((others != 1).any())
        even = np.allclose(steps, steps[0], rtol=0.01, atol=0) or axis.min() > data.max()
        one_way, rival = (abs(np.sign(s).sum()) == len(s) for s in (steps, others))
        # A short run may be chance, unless it is far above the data.
        far = axis.min() > 100 * abs(data).max() > 0
    return bool(one_way and (far or (even and len(axis) >= 8 and not rival)))


def _text_heading(rows: list[Row], at: int, header: bool | None) -> Heading:
    """With no numbers to go by, a first row is a header unless its cells come up again."""
    top, *rest = (row.cells for row in rows)
    apart = header is None and len(rows) > 2 and rows[1].line > rows[0].line + 1
    at = max(at, int(apart and top not in rest and not _LABEL_NAME.fullmatch(top[0])))  # a title
    first = rows[at].cells
    if not header and any(a == b for r in rest[at:] for a, b in zip(first, r, strict=False)):
        return Heading(at)
    return Heading(at + 1, first, None, not (header or any(map(_LABEL_NAME.fullmatch, first))))
