"""Files of calibration factors, one for each channel and perhaps each frequency."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from arraysp.errors import ArraySPError
from arraysp.io.files import PathLike, existing_file
from arraysp.io.formats.registry import opened
from arraysp.io.formats.stored import Stored
from arraysp.io.formats.variables import choose, leaf, unit_of, with_context
from arraysp.io.saving.output import write_csv
from arraysp.io.tables import is_typed
from arraysp.io.text.cells import split_name
from arraysp.io.text.decoding import is_xml, read_xml, xml_number
from arraysp.io.text.delimited import read_sheet
from arraysp.io.text.factors import gain_role, gains_in, linear, phasors
from arraysp.signals.gains import Gains, as_gains

_HEADINGS = {"sensor": "sensor", "channel": "channel", "sensor_label": "label"}


def read_gains(path: PathLike, *, variable: str | None = None) -> np.ndarray:
    """The real or complex factor by which to multiply each channel, in the file's order.

    Args:
        path: Acoular's calibration XML, a typed table, or a MAT, NumPy or HDF5 file.
        variable: The vector of factors or the sheet, in a file that holds several.

    Returns:
        A vector, or (channel, frequency) if the file lists several frequencies. It remembers the
        file's names and channel numbers, by which it is paired when it is given as ``gains``.

    Examples:
        >>> from pathlib import Path
        >>> import arraysp as asp
        >>> _ = Path("gains.csv").write_text("gain (dB)\\n0\\n20\\n")
        >>> asp.read_gains("gains.csv").round(6).tolist()
        [1.0, 10.0]
    """
    file = existing_file(path)
    if not is_typed(file, variable):
        gains = _from_arrays(file, variable)
    elif is_xml(file):
        gains = _from_xml(file)
    else:
        sheet = read_sheet(file, tab=variable)
        gains = gains_in(sheet)
        sheet.warn_of_notes()
    try:
        as_gains(gains)
    except ArraySPError as error:
        raise ArraySPError(f"{file}: {error}") from None
    return gains


def write_gains(gains: ArrayLike, path: PathLike) -> None:
    """Write factors as a CSV file that `read_gains` and ``--gains`` read back exactly.

    Args:
        gains: Real or complex factors along ``sensor``, and perhaps ``frequency``. The sensors'
            numbers and labels are kept, as are coordinates for ``uncertainty`` and ``delay``.
        path: The file. It gets a row for each sensor and frequency.

    Examples:
        >>> import arraysp as asp
        >>> asp.write_gains([1, 2j], "gains.csv")
        >>> asp.read_gains("gains.csv").tolist()
        [(1+0j), 2j]
    """
    check_gains_name(path)
    write_csv(path, gain_columns(gains))


def check_gains_name(path: PathLike) -> None:
    """Refuse a name under which a CSV file would not be read back."""
    if Path(path).suffix.lower() not in ("", ".csv", ".txt"):
        raise ArraySPError(f"Gains are written as CSV: name the file .csv, not {Path(path).name}.")


def gain_columns(gains: ArrayLike) -> dict[str, np.ndarray]:
    """The columns of the file that `write_gains` writes."""
    labelled = as_gains(gains)

    def column(name: Hashable) -> np.ndarray:
        return labelled[name].variable.set_dims(labelled.sizes).values.ravel()

    keys = [name for name in _HEADINGS if name in labelled.coords] or ["sensor"] * (
        labelled.ndim - 1
    )
    columns = {_HEADINGS[name]: column(name) for name in keys}
    if "frequency" in labelled.coords:
        columns["frequency (Hz)"] = column("frequency").astype(float)
    values = labelled.values.ravel().astype(np.result_type(labelled.dtype, float))
    is_complex = np.iscomplexobj(values)
    columns |= {"real": values.real, "imag": values.imag} if is_complex else {"gain": values}
    for name in map(str, labelled.coords):
        if gain_role(name) == "record":
            unit = labelled[name].attrs.get("units")
            columns[f"{name} ({unit})" if unit else name] = column(name).astype(float)
    if keys == ["sensor_label"]:  # at the head of a row, a name such as #2 would be a comment
        columns["label"] = columns.pop("label")
    return columns


def _from_xml(path: Path) -> Gains:
    points = list(read_xml(path).iter("pos"))
    if not points:
        raise ArraySPError(f'{path} has no <pos factor="..."/>, as Acoular\'s calibrations have.')
    factors = [(point.get("factor"), f"the factor of <pos> {i}") for i, point in enumerate(points)]
    values = np.array([xml_number(text, what, path) for text, what in factors])
    return Gains.of(values, _labelled([point.get("Name", "").strip() for point in points]))


def _labelled(names: Any) -> dict[Hashable, Any]:
    distinct = names and all(names) and len(set(names)) == len(names)
    return {"sensor_label": ("sensor", list(names))} if distinct else {}


def _from_arrays(path: Path, variable: str | None) -> Gains:
    preferences = [
        lambda _, v: len(v.long_axes) == 1,
        lambda name, _: gain_role(leaf(name)) == "gain",
        lambda name, _: gain_role(leaf(name)) == "phase",
    ]
    with opened(path) as contents:
        name, stored = choose(contents, variable, path, preferences)
        if name is None or not isinstance(contents, dict):
            return Gains.of(_vector(stored), {})
        values = _factors(name, stored, path)
        if values.ndim > 1:
            return Gains.of(values, {})
        coords = _labelled(next(iter(with_context(name, contents).labels.values()), ()))
        for key, other in _companions(name, contents).items():
            words = split_name(leaf(key))[0]
            if gain_role(leaf(key)) == "phase" and not np.iscomplexobj(values) and not variable:
                values = values * _factors(key, other, path)
            elif words in (["sensor"], ["channel"], ["channels"]):
                numbers = _vector(other)
                if len(np.unique(numbers)) == len(numbers) and (numbers % 1 == 0).all():
                    coords[words[0].rstrip("s")] = ("sensor", numbers.astype(int))
        return Gains.of(values, coords)


def _companions(name: str, variables: dict[str, Stored]) -> dict[str, Stored]:
    """The other real vectors of the same length, in the same group."""
    group, size = name.removesuffix(leaf(name)), variables[name].size
    alike = {k: v for k, v in variables.items() if k == group + leaf(k) != name and v.size == size}
    return {k: v for k, v in alike.items() if v.is_numeric and v.dtype.kind != "c"}


def _vector(stored: Stored) -> np.ndarray:
    values = np.atleast_1d(np.squeeze(stored.load()))
    return values.astype(complex if np.iscomplexobj(values) else float)


def _factors(name: str, stored: Stored, path: Path) -> np.ndarray:
    unit = unit_of(name, stored)
    if gain_role(leaf(name)) == "phase" and stored.dtype.kind != "c":
        return phasors(_vector(stored), unit, f"{path}: {name!r}")
    return linear(_vector(stored), f"{unit} {leaf(name)}")
