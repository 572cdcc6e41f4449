"""Sound maps in dB SPL, from waveforms or cross-spectral matrices."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal

import xarray as xr
from numpy.typing import ArrayLike

from arraysp.acoustics.maps.bands import Band, chosen_bands, octaves_within
from arraysp.acoustics.maps.doubts import Doubts
from arraysp.acoustics.maps.frames import Lines, lines_of_spectra, lines_of_stream
from arraysp.acoustics.maps.labels import Mapped, labelled
from arraysp.acoustics.maps.methods.band_map import Method, band_maps
from arraysp.acoustics.maps.pressure import SPEEDS, Scale
from arraysp.acoustics.maps.scene import Scene
from arraysp.acoustics.maps.sectors import points_inside, sector_bounds
from arraysp.checks import check_size, listing, one_of, positive_number
from arraysp.covariance.decomposition import as_decomposition
from arraysp.errors import ArraySPError
from arraysp.geometry.arrays import as_array
from arraysp.geometry.wave import wave_coords
from arraysp.progress import Progress, no_progress
from arraysp.signals.frames.framing import Window
from arraysp.signals.waveforms import Stream


def sound_map(
    x: xr.DataArray,
    grid: xr.Dataset,
    method: str = "delay_and_sum",
    *,
    third_octaves: ArrayLike | None = None,
    octaves: ArrayLike | None = None,
    band: ArrayLike | None = None,
    sectors: ArrayLike | None = None,
    speed: float | None = None,
    sensitivity: float | str | None = None,
    weighting: str | None = None,
    medium: str | None = None,
    mach: ArrayLike | None = None,
    reference: ArrayLike | None = None,
    remove_diagonal: bool = True,
    L: int | Literal["robust"] | None = None,
    fft_size: int | None = None,
    window: Window | None = None,
    overlap: float | None = None,
) -> xr.Dataset:
    """The sound pressure level that each point of `grid` causes at the geometry's origin.

    Args:
        x: Waveforms. Or snapshots or cross-spectral matrices, at one frequency or several, whose
            power is the mean square in each.
        grid: From `scan_grid`: x, y and z, or azimuth and elevation for plane waves.
        method: ``"delay_and_sum"``, ``"randomized_capon"``, ``"clean_sc"`` or ``"damas"``.
        third_octaves: Centre frequencies in hertz.
        octaves: Likewise. With no band of any kind, the octaves that the array resolves.
        band: The lowest and highest frequency, or a list of such pairs.
        sectors: Rectangles to sum over, each (xmin, xmax, ymin, ymax), edges included.
        speed: Of sound, in m/s. By default 343, or 1482 in water.
        sensitivity: The samples' RMS at 1 Pa, or text such as ``"-26 dBFS"`` or ``"50 mV/Pa"``.
            Full scale is 1. By default the samples are pascals.
        weighting: ``"A"``, or by default none.
        medium: ``"air"`` (re 20 µPa) or ``"water"`` (re 1 µPa). By default the speed tells.
        mach: A uniform flow: its Mach number along +x, or three components.
        reference: The point (x, y, z) at which levels are given, in place of the origin.
        remove_diagonal: Leave out each sensor's own power, and with it its own noise.
        L: For ``"randomized_capon"``. By default ``"robust"``.
        fft_size: By default, for each band, enough for true levels.
        window: As for `stft`.
        overlap: As for `stft`.

    Returns:
        A Dataset along ``frequency``, the bands' centres, in dB re 20 µPa or 1 µPa: ``level_db``
        on the grid (−∞ where there is nothing), and the strongest source's ``peak_db``,
        ``peak_x``, ...; and ``microphone_db``, the sensors' mean level. With sectors, ``sector_db``
        along ``sector`` too, and for waveforms their spectral density ``sector_density_db``
        along ``line``, the FFT bins in hertz.

    References:
        Sijtsma (2007), for CLEAN-SC; Brooks and Humphreys (2006), for DAMAS.

    Examples:
        >>> import numpy as np, arraysp as asp
        >>> array, axis = asp.uca(12, 0.3), np.linspace(-0.5, 0.5, 11)
        >>> r = np.linalg.norm(array.values - [0, 0, 1], axis=1)[:, None]
        >>> tone = np.sin(2 * np.pi * 2000 * (np.arange(16000) / 16000 - r / 343))
        >>> pascals = asp.as_waveforms(np.sqrt(2) * tone / r, array, sample_rate=16000)
        >>> found = asp.sound_map(pascals, asp.scan_grid(x=axis, y=axis, z=1), octaves=2000)
        >>> round(found["peak_db"].item(), 1)
        94.0
    """
    is_waveform = isinstance(x, xr.DataArray) and "sample" in x.dims
    framing = {"fft_size": fft_size, "window": window, "overlap": overlap}
    found = sound_maps(
        Stream.of(x) if is_waveform else x,
        grid,
        [Method.of(method, remove_diagonal, L)],
        chosen_bands(third_octaves, octaves, band),
        {name: value for name, value in framing.items() if value is not None},
        sectors=sectors,
        speed=speed,
        sensitivity=sensitivity,
        weighting=weighting,
        medium=medium,
        mach=mach,
        reference=reference,
    )
    return found.isel(algorithm=0).assign_attrs(method=method)


def sound_maps(
    source: Stream | xr.DataArray,
    grid: xr.Dataset,
    methods: Sequence[Method],
    bands: Sequence[Band],
    framing: dict[str, Any],
    progress: Progress = no_progress,
    *,
    sectors: ArrayLike | None = None,
    speed: float | None = None,
    sensitivity: float | str | None = None,
    weighting: str | None = None,
    medium: str | None = None,
    mach: ArrayLike | None = None,
    reference: ArrayLike | None = None,
) -> xr.Dataset:
    """As `sound_map`, for several methods along ``algorithm``, and for a stream of any length."""
    if not isinstance(source, Stream):
        source, speed = _spectra(source, speed, framing)
    speed = SPEEDS[one_of("medium", medium or "air", SPEEDS)] if speed is None else speed
    scale = Scale.of(medium, positive_number("speed", speed), sensitivity, weighting)
    array = source.array if isinstance(source, Stream) else as_array(source)
    scene, bounds = Scene.of(array, grid, speed, mach, reference), sector_bounds(sectors)
    inside = [points_inside(scene.scan, sector) for sector in bounds]
    bands = bands or _default_bands(source, scene)
    check_size("map values", len(methods) * len(bands) * scene.scan.size, "Use fewer bands.")
    doubts, done = Doubts(scene, own_frames="fft_size" in framing), {}
    for lines in _lines(source, scene, bands, framing, progress):
        maps = band_maps(lines, scene, scale, methods, inside, progress)
        weights = lines.shares * scale.factors(lines.frequencies)
        doubts.note(lines, weights, maps)
        done[lines.band] = Mapped.of(lines, weights, maps)
    doubts.warn()
    return labelled([done[band] for band in bands], scene, scale, bounds)


def _spectra(x: Any, speed: float | None, framing: dict[str, Any]) -> tuple[xr.DataArray, Any]:
    """Checked snapshots or matrices along ``frequency``, and the speed, which they may know."""
    x = as_decomposition(x).data
    if framing:
        raise ArraySPError(f"{listing(framing)} is for waveforms, and these data are spectra.")
    if "bins_per_look" in x.attrs:
        raise ArraySPError("Give sound_map the waveforms themselves, not their stft.")
    if "frequency" not in x.coords and not (speed and "wavelength" in x.coords):
        raise ArraySPError("A sound map needs the data's frequency: give it, with the speed.")
    if extra := set(x.dims[:-2]) - {"frequency"}:
        raise ArraySPError(f"A sound map is of one recording: select one along {listing(extra)}.")
    if "frequency" not in x.coords:
        x = x.assign_coords(frequency=speed / x["wavelength"])
    if speed is None and "wavelength" in x.coords:
        speed = float((x["frequency"] * x["wavelength"]).mean())
    return (x if "frequency" in x.dims else x.expand_dims("frequency")), speed


def _default_bands(source: Stream | xr.DataArray, scene: Scene) -> list[Band]:
    if isinstance(source, Stream):
        bands = octaves_within(scene.speed / max(scene.aperture, 1e-9), source.rate / 2)
        return bands or chosen_bands(None, None, [0, source.rate / 2])
    return chosen_bands(None, None, [source["frequency"].min(), source["frequency"].max()])


def _lines(
    source: Stream | xr.DataArray,
    scene: Scene,
    bands: Sequence[Band],
    framing: dict[str, Any],
    progress: Progress,
) -> Iterator[Lines]:
    if isinstance(source, Stream):
        return lines_of_stream(source, scene, bands, framing, progress)
    response = {k: v.variable for k, v in scene.array.coords.items() if v.dims == ("sensor",)}
    waves = wave_coords(None, source["frequency"].values, scene.speed)
    return lines_of_spectra(source.assign_coords(response | waves), bands)
