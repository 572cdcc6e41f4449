"""Tables and JSON for standard output."""

import json
import math
from collections.abc import Mapping
from typing import Any

_MOST_ROWS = 60
_FORMATS = {"deg": ".3f", "m": ".3f", "s": ".9g", "m/s": ".0f", "Hz": ".6g"}
_ALARMS = ("on_edge",)  # Flags that are worth a column only where one is raised.
_UNITS_IN_NAMES = {"_db": "dB", "_s_km": "s/km", "_s_per_km": "s/km", "_velocity": "m/s"}


def format_table(columns: Mapping[str, Any], units: Mapping[str, str]) -> str:
    """Aligned text, with a row of units. Empty columns are left out, and a long table is cut."""
    count = max(map(len, columns.values()), default=0)
    if not count:
        return "Nothing was found."
    rows, rest = [*range(min(count, _MOST_ROWS))], "more rows"
    found = [row for row, value in enumerate(columns.get("detected", ())) if value]
    if count > _MOST_ROWS and found:  # The first rows of a long run may well hold only noise.
        others = len(found[_MOST_ROWS:]) or "none"
        rows, rest = found[:_MOST_ROWS], f"more rows, of which {others} are detections"
    printed = []
    for name, column in columns.items():
        values = [_native(column[row]) for row in rows]
        cells = [_cell(value, units.get(name), name) for value in values]
        if any(cells):
            named = (unit for end, unit in _UNITS_IN_NAMES.items() if name.endswith(end))
            lines = [name, units.get(name) or next(named, ""), *cells]
            align = str.ljust if any(isinstance(value, str) for value in values) else str.rjust
            printed.append([align(line, max(map(len, lines))) for line in lines])
    lines = ["  ".join(row).rstrip() for row in zip(*printed, strict=True)]
    if count > _MOST_ROWS:
        lines.append(f"... and {count - len(rows)} {rest}, in the CSV file")
    return "\n".join(line for line in lines if line)


def _cell(value: Any, unit: str | None, name: str) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "" if name in _ALARMS else "no"
    if not isinstance(value, float):
        return str(value)[:70]
    if name.endswith("_db") or name == "coherence":
        return f"{value:z.2f}"
    return format(value, _FORMATS.get(unit or "", ".5g" if name.endswith("_velocity") else ".4g"))


def _native(value: Any) -> Any:
    if getattr(getattr(value, "dtype", None), "kind", "") == "M":  # Else a count of nanoseconds.
        value = value.astype("datetime64[ms]").astype(str)
    return value.tolist() if hasattr(value, "tolist") else value


def format_json(value: Any, indent: int | None = 2) -> str:
    """Strict JSON: NaN and infinities are null."""
    return json.dumps(_finite(value), indent=indent, allow_nan=False)


def _finite(value: Any) -> Any:
    value = _native(value)
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
