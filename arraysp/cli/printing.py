"""Tables and JSON for standard output."""

import json
import math
from collections.abc import Mapping
from typing import Any

_MOST_ROWS = 60


def format_table(columns: Mapping[str, Any], units: Mapping[str, str]) -> str:
    """Aligned text, with a row of units. Empty columns are left out, and a long table is cut."""
    count = max(map(len, columns.values()), default=0)
    if not count:
        return "Nothing was found."
    printed = []
    for name, column in columns.items():
        values = [_native(value) for value in column[:_MOST_ROWS]]
        cells = [_cell(value, units.get(name), name) for value in values]
        if any(cells):
            unit = units.get(name) or ("dB" if name.endswith("_db") else "")
            lines = [name, unit, *cells]
            align = str.ljust if any(isinstance(value, str) for value in values) else str.rjust
            printed.append([align(line, max(map(len, lines))) for line in lines])
    lines = ["  ".join(row).rstrip() for row in zip(*printed, strict=True)]
    if count > _MOST_ROWS:
        lines.append(f"... and {count - _MOST_ROWS} more rows, in the CSV file")
    return "\n".join(line for line in lines if line)


def _cell(value: Any, unit: str | None, name: str) -> str:
    if value is None or value is False or (isinstance(value, float) and math.isnan(value)):
        return ""
    if not isinstance(value, float):
        return "yes" if value is True else str(value)[:70]
    if name.endswith("_db"):
        return f"{value:.2f}"
    return format(value, {"deg": ".3f", "m": ".3f", "s": ".9g"}.get(unit or "", ".4g"))


def _native(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value


def format_json(value: Any) -> str:
    """Strict JSON: NaN and infinities are null."""
    return json.dumps(_finite(value), indent=2, allow_nan=False)


def _finite(value: Any) -> Any:
    value = _native(value)
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
