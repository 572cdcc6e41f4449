"""A recording with further axes, as snapshots or covariances for each range or frequency."""

import numpy as np
import xarray as xr

from arraysp.checks import listing
from arraysp.errors import ArraySPError
from arraysp.geometry.grid import AXIS_UNITS
from arraysp.io.formats.stored import Axis
from arraysp.io.recording import Recording
from arraysp.scenario.data.seen import Observations
from arraysp.scenario.sections.array import WaveSection
from arraysp.scenario.sections.recording import RecordingSection
from arraysp.signals.snapshots import OTHER_SENSOR, as_covariance, as_snapshots
from arraysp.signals.wiring import Wiring

_TAKEN = {*AXIS_UNITS, "algorithm", "method", "kind", "peak", "power", "source", "status", "L"}


def frequencies_of(
    cube: tuple[Axis, ...], centre: float | None, step: float | None
) -> np.ndarray | None:
    """Those along the axis of frequencies or subcarriers. None if all count as the `centre`."""
    axis = next((axis for axis in cube if axis.role in ("frequency", "subcarrier")), None)
    if axis is None:
        if step:
            raise ArraySPError("frequency_step needs an axis named frequency or subcarrier.")
        return None
    own = axis.values
    if step and centre:
        counts = np.arange(axis.size) if own is None else own
        return centre + step * (counts - (counts.min() + counts.max()) / 2)
    if axis.role == "subcarrier" and not step:
        return None
    if own is None or step:
        raise ArraySPError(
            f"The frequencies along the axis {axis.name!r} are not known. Give the middle one as "
            "`frequency` and their spacing as `frequency_step`, or save them in the file as a "
            f"vector named {axis.name}."
        )
    return own + centre if centre and np.abs(own).max() < centre / 2 else own


def cube_observations(
    file: Recording,
    frequencies: np.ndarray | None,
    wiring: Wiring,
    wave: WaveSection,
    section: RecordingSection,
    lead: str,
) -> Observations:
    """All the values, with a dim for each axis that is neither sensors nor snapshots."""
    x, notes = _named(file, wiring, frequencies)
    if "fast_time" in x.dims:
        x = _range_spectra(x)
        notes.append(
            "A Hann window and an FFT turn fast time into range. Many FMCW radars need "
            "`conjugate`: check the sign of the azimuth on a known target."
        )
    x = _with_ranges(x, section.range_step)
    notes += ["Ranges count bins: for metres give `range_step`."] * (
        "range" in x.dims and "units" not in x["range"].attrs
    )
    x = _selected(x, section)
    keywords = wave.keywords | {"conjugate": section.conjugate}
    if frequencies is not None:
        if wave.wavelength:
            raise ArraySPError("These data have several frequencies: give speed, not wavelength.")
        keywords["frequency"] = x["frequency"].values
        factors = wiring.factors_at(x["frequency"].values, conjugate=section.conjugate)
        x = _times(x, xr.DataArray(factors, dims=("frequency", "sensor")))
    elif not wave.wavelength:
        keywords.setdefault("frequency", section.centre_frequency or file.centre_frequency)
    if OTHER_SENSOR in x.dims:
        x = as_covariance(x, wiring.array, n_snapshots=section.snapshots, **keywords)
        content, each = "covariance", "a covariance"
    else:
        x = x - x.mean("snapshot") if section.remove_mean else x
        x = as_snapshots(x, wiring.array, **keywords)
        content, each = "snapshots", f"{x.shape[-1]} snapshot{'s' * (x.shape[-1] > 1)}"
    slices = " by ".join(f"{size} along {dim}" for dim, size in [*x.sizes.items()][:-2])
    note = f"{lead} {len(wiring.array)} sensors, {each}{f' for each of {slices}' * bool(slices)}."
    return Observations(wiring.array, content, x, None, [note, *notes])


def _named(
    file: Recording, wiring: Wiring, frequencies: np.ndarray | None
) -> tuple[xr.DataArray, list[str]]:
    """The sensors' values with their gains, and with all the axes of snapshots as one."""
    roles = [axis.role for axis in file.cube]
    if taken := _TAKEN & set(roles):
        raise ArraySPError(f"The results use the name {listing(taken)}: call that axis otherwise.")
    notes = []
    if "subcarrier" in roles:
        roles[roles.index("subcarrier")] = "snapshot" if frequencies is None else "frequency"
        notes = [
            "The subcarriers count as further snapshots at the one frequency. "
            "With `frequency_step`, each has its own."
        ] * (frequencies is None)
    shape = [len(wiring.array), *(axis.size for axis in file.cube)]
    values = np.moveaxis(wiring.apply(file.read()).reshape(shape), 0, -1)
    merged = [k for k, role in enumerate(roles) if role == "snapshot"]
    values = np.moveaxis(values, merged, range(-len(merged), 0))
    dims = [role for role in roles if role != "snapshot"]
    values = values.reshape(*values.shape[: len(dims) + 1], -1)
    coords = {
        role: np.arange(axis.size) if axis.values is None else axis.values
        for role, axis in zip(roles, file.cube, strict=True)
        if role not in ("snapshot", "fast_time", OTHER_SENSOR)
    }
    x = xr.DataArray(values, coords, [*dims, "sensor", "snapshot"])
    if frequencies is not None:
        x = x.assign_coords(frequency=frequencies).sortby("frequency")
    if any(axis.role == "range" and axis.values is not None for axis in file.cube):
        x["range"].attrs["units"] = "m"
    return (_square(x, file, wiring) if OTHER_SENSOR in dims else x), notes


def _square(x: xr.DataArray, file: Recording, wiring: Wiring) -> xr.DataArray:
    """Covariances, averaged over any snapshots, with their columns wired as their rows are."""
    if x.sizes[OTHER_SENSOR] != file.n_channels:
        raise ArraySPError(
            f"A covariance has two axes of sensors of one length, not {file.n_channels} and "
            f"{x.sizes[OTHER_SENSOR]}. For transmitters and receivers, call them tx and rx."
        )
    x = x.mean("snapshot", skipna=False).isel({OTHER_SENSOR: wiring.channels})
    return x if wiring.gains is None else x * xr.Variable(OTHER_SENSOR, wiring.gains.conj())


def _times(x: xr.DataArray, factors: xr.DataArray) -> xr.DataArray:
    if (factors == 1).all():  # The precision is then kept.
        return x
    x = x * factors
    return x * factors.conj().rename(sensor=OTHER_SENSOR) if OTHER_SENSOR in x.dims else x


def _range_spectra(x: xr.DataArray) -> xr.DataArray:
    """The spectrum of each chirp, in which white noise keeps its power."""
    x = x.transpose(..., "fast_time")
    window = np.hanning(x.shape[-1] + 2)[1:-1]
    transform = np.fft.fft if np.iscomplexobj(x) else np.fft.rfft
    spectra = transform(x.values * (window / np.linalg.norm(window)).astype(x.real.dtype))
    ranges = {"range": np.arange(spectra.shape[-1])}
    return xr.DataArray(spectra, {**x.coords, **ranges}, [*x.dims[:-1], "range"])


def _with_ranges(x: xr.DataArray, step: float | None) -> xr.DataArray:
    if step is None:
        return x
    if "range" not in x.dims:
        raise ArraySPError("range_step needs an axis named range or fast_time.")
    return x.assign_coords(range=("range", step * np.arange(x.sizes["range"]), {"units": "m"}))


def _selected(x: xr.DataArray, section: RecordingSection) -> xr.DataArray:
    """The frequencies in the band, and the snapshots that are asked for."""
    if "frequency" in x.dims:
        low, high = section.band or (0, np.inf)
        own = x["frequency"].values
        if not (inside := (own > 0) & (own >= low) & (own <= high)).any():
            raise ArraySPError(
                f"The data run from {own.min():g} to {own.max():g} Hz, with no frequency from "
                f"{low:g} to {high:g} Hz. Frequencies and bands are absolute."
            )
        x = x.isel(frequency=inside)
    elif stray := section.given("band", "combine"):
        raise ArraySPError(f"{listing(stray)} needs an axis with known frequencies: leave it out.")
    if OTHER_SENSOR in x.dims:
        return x
    wanted = section.frames_among(x.sizes["snapshot"])
    return x.isel(snapshot=slice(wanted.start, wanted.stop))
