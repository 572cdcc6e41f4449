"""`LiveArray`, which takes blocks as they arrive."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from arraysp.beamforming.robust.weights import robust_weights
from arraysp.checks import as_numbers, listing, positive_number, whole_number
from arraysp.covariance.decomposition import Decomposition, Stack
from arraysp.doa.detection.assess import assess_peaks
from arraysp.doa.peaks.find import find_peaks, prominent_peaks
from arraysp.doa.spectra.capon import randomized_capon
from arraysp.doa.spectra.wideband import Spectrum, wideband
from arraysp.errors import ArraySPError
from arraysp.geometry.arrays import as_array
from arraysp.geometry.band import JointBand
from arraysp.geometry.wave import radio_speed
from arraysp.live.frames import Framer
from arraysp.live.memory import Estimate, Forgetting, Remembered, Sliding
from arraysp.live.quick import KERNELS
from arraysp.scanning.evaluate import Grid
from arraysp.scanning.plan import ScanPlan, default_scan
from arraysp.signals.frames.framing import Framing
from arraysp.signals.labelling import Labels
from arraysp.signals.slices import Slices
from arraysp.signals.snapshots import as_snapshots, attach_array, check_channel_count

_LONG = 2**14  # With forgetting, frames are planned as for a recording of this many samples.
_MOST_HELD = 2**22  # Steering values that are kept: 64 MB.


class LiveArray:
    """An array whose data keep arriving, with the current spectrum, peaks and weights.

    Blocks are narrowband snapshots, or with `sample_rate` waveforms, which are framed as by `stft`.

    Args:
        array: The sensors, in the order of the channels.
        grid: As for the spectra. By default, all that the array tells apart.
        window: Remember so many of the last snapshots, or samples of waveforms.
        forgetting: Or weigh each snapshot or frame by this factor against the next: 0.99 remembers
            about 100. With 1, nothing is forgotten.
        wavelength: Of snapshots, in metres.
        frequency: Of snapshots, in hertz.
        speed: In m/s.
        sample_rate: Of waveforms, in hertz.
        centre_frequency: Of complex baseband waveforms, in hertz.
        band: As for `stft`. A stronger wave outside it is not filtered out first.
        fft_size: As for `stft`.

    Examples:
        >>> import arraysp as asp
        >>> live = asp.LiveArray(asp.ula(16), window=8, wavelength=1)
        >>> for azimuth in (10, 40):
        ...     source = asp.Source(azimuth=azimuth, snr_db=20)
        ...     live.update(asp.simulate(asp.ula(16), source, 8, wavelength=1, rng=0).values)
        ...     print(live.peaks(1)["azimuth"].values.round())
        [10.]
        [40.]
    """

    def __init__(
        self,
        array: xr.DataArray,
        grid: Grid = None,
        *,
        window: int | None = None,
        forgetting: float | None = None,
        wavelength: float | None = None,
        frequency: float | None = None,
        speed: float | None = None,
        sample_rate: float | None = None,
        centre_frequency: float | None = None,
        band: Sequence[float] | None = None,
        fft_size: int | None = None,
    ) -> None:
        self._array, self._grid = as_array(array), grid
        self._window, self._forgetting = _checked_memory(window, forgetting)
        self._framer: Framer | None = None
        self._memory: Sliding | Forgetting | None = None
        self._current: Decomposition | None = None
        self._labels: dict[Spectrum, Labels] = {}
        if sample_rate is None:
            unused = {"centre_frequency": centre_frequency, "band": band, "fft_size": fft_size}
            _refuse(unused, "is for waveforms: give their sample_rate too")
            wave: dict[str, Any] = {"wavelength": wavelength, "frequency": frequency}
            blank = as_snapshots(np.zeros(len(self._array)), self._array, speed=speed, **wave)
            self._begin(blank, Framing.narrowband({}))
            return
        unused = {"wavelength": wavelength, "frequency": frequency}
        _refuse(unused, "is for snapshots: with sample_rate, give the speed and a band")
        rate = positive_number("sample_rate", sample_rate)
        speed = radio_speed(self._array.values, centre_frequency) if speed is None else speed
        facts = {"sample_rate": rate, "centre_frequency": centre_frequency}
        options = {"speed": speed, "band": band, "fft_size": fft_size}
        self._framer = Framer(self._array, self._window or _LONG, facts, options)

    def _begin(self, blank: xr.DataArray, framing: Framing) -> None:
        self._blank, correlation = blank, framing.frame_correlation
        if self._grid is None:
            self._grid = default_scan(blank, JointBand.of(blank.coords, 1.0, framing.slowness))
        if self._window:
            self._memory = Sliding(framing.frames_in(self._window), correlation)
        else:
            self._memory = Forgetting(self._forgetting, correlation)

    def update(self, block: ArrayLike) -> None:
        """Take the next (sensor, sample) values, or one snapshot. A bad block changes nothing."""
        samples = self._checked(block)
        snapshots = self._framer.snapshots(samples) if self._framer else samples[None]
        if snapshots is None or not snapshots.size:
            return
        if self._memory is None and self._framer and (framing := self._framer.framing):
            dims = ("frequency", "sensor", "snapshot")
            blank = attach_array(snapshots[:, :, :1], dims, self._array, framing.waves)
            overlap = {"frame_correlation": framing.frame_correlation}
            self._begin(blank.assign_attrs(framing.attrs | overlap), framing)
        assert self._memory is not None
        self._memory.add(snapshots)
        self._current = None

    def _checked(self, block: Any) -> np.ndarray:
        if isinstance(block, xr.DataArray) and "sensor" in block.dims:
            block = block.transpose("sensor", ...)
        samples = as_numbers("The block", block)
        samples = samples[:, None] if samples.ndim == 1 else samples
        if samples.ndim != 2 or len(samples) != len(self._array) == samples.shape[1]:
            raise ArraySPError(
                f"A block of shape {samples.shape} must be (sensor, sample), for "
                f"{len(self._array)} sensors. Sound cards give the transpose: pass block.T."
            )
        check_channel_count(len(samples), len(self._array))
        if not np.isfinite(samples).all():
            raise ArraySPError("The block holds NaN or an infinite value: leave it out.")
        return samples

    @property
    def ready(self) -> bool:
        """Whether a first snapshot, or a whole frame of waveforms, has come."""
        return self._memory is not None and self._memory.estimate() is not None

    def _now(self) -> Estimate:
        if self._memory is None or (now := self._memory.estimate()) is None:
            raise ArraySPError("No whole snapshot has come yet: call update() until `ready`.")
        return now

    @property
    def data(self) -> Decomposition:
        """What is remembered now, in a form that every method takes, such as `locate`."""
        self._current = self._current or Remembered(self._now(), self._blank)
        return self._current

    def spectrum(self, method: Spectrum = randomized_capon, **options: Any) -> xr.DataArray:
        """The current spectrum by `method`. The bins of waveforms are joined by `wideband`."""
        if not options and (quick := self._quickly(method)) is not None:
            return quick
        run = partial(wideband, method) if self._framer else method
        spectrum = run(self.data, self._grid, **options)
        if method in KERNELS and not options and self._vectors is not None:
            self._labels[method] = Labels(spectrum)
        return spectrum

    def _quickly(self, method: Spectrum) -> xr.DataArray | None:
        if method not in self._labels or self._vectors is None:
            return None
        now = self._now()
        if now.has_dead_channel or not (answer := KERNELS[method](now, self._vectors)):
            return None
        power, attrs = answer
        if self._framer:
            power = (power / power.max(axis=1, keepdims=True)).mean(axis=0)
        return self._labels[method].on(power, attrs | {"n_snapshots": now.worth})

    @cached_property
    def _vectors(self) -> np.ndarray | None:
        """(bins, M, G), unless they are too many to keep, or the bins' weights follow the data."""
        data = Slices(self._blank)
        plan = ScanPlan(data, self._grid)
        if (
            "leakage" in self._blank.attrs
            or data.n_slices * data.n_sensors * plan.size > _MOST_HELD
        ):
            return None
        stacks = (Stack(np.array([k]), slice(None), wave) for k, wave in enumerate(data.waves))
        vectors = [own.vectors() for stack in stacks for _, own in plan.manifolds(stack)]
        return np.ascontiguousarray(vectors, complex)

    def peaks(
        self, n: int | None = None, method: Spectrum = randomized_capon, **options: Any
    ) -> xr.Dataset:
        """Its `n` strongest peaks, or those that stand out, with the columns of `assess_peaks`."""
        spectrum = self.spectrum(method, **options)
        peaks = prominent_peaks(spectrum) if n is None else find_peaks(spectrum, n)
        grid = self._grid if isinstance(self._grid, xr.Dataset) else None
        return assess_peaks(self.data, peaks, grid)

    def weights(
        self, steering: Grid, method: Callable[..., xr.DataArray] = robust_weights, **options: Any
    ) -> xr.DataArray:
        """The current weights by `method` for the look `steering`, in each bin of waveforms."""
        return method(self.data, steering, **options)


def _checked_memory(window: int | None, forgetting: float | None) -> tuple[int, float]:
    if (window is None) == (forgetting is None):
        raise ArraySPError(
            "Give either window, the number of snapshots or samples to remember, or forgetting, "
            "a factor such as 0.99."
        )
    if forgetting is None:
        return whole_number("window", window), 1.0
    if positive_number("forgetting", forgetting) > 1:
        raise ArraySPError(f"forgetting={forgetting:g} must be at most 1, such as 0.99.")
    return 0, float(forgetting)


def _refuse(options: dict[str, Any], reason: str) -> None:
    if given := [name for name, value in options.items() if value is not None]:
        raise ArraySPError(f"{listing(given)} {reason}.")
