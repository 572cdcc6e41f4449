"""Simulated waveforms, made from true time delays and so independent of the steering code."""

from collections.abc import Iterable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from arraysp.checks import check_size, positive_number
from arraysp.errors import ArraySPError
from arraysp.geometry.arrays import as_array
from arraysp.geometry.grid import cartesian
from arraysp.signals.waveforms import Stream
from arraysp.simulation.fields import SensorNoise
from arraysp.simulation.filtered import scattered, through_response
from arraysp.simulation.narrowband import Seed, generator
from arraysp.simulation.signals import GUARD, band_of, waveform_signal
from arraysp.simulation.sources import Source, signal_root, source_list
from arraysp.steering.products.free_field import distances
from arraysp.steering.response import FreeField, response_of

_OVERSAMPLING = 4  # With a quintic spline, a delayed signal is then right to about −100 dB.
_SPLINE_ORDER = 5
_BLOCK_VALUES = 2**20


def simulate_waveforms(
    array: xr.DataArray,
    sources: Source | Iterable[Source],
    duration: float,
    *,
    sample_rate: float,
    speed: float | None = None,
    correlation: ArrayLike = 0.0,
    noise: ArrayLike = True,
    diffuse_db: float | None = None,
    rng: Seed = None,
) -> xr.DataArray:
    """Real samples of `sources`, which may move, by default in white noise of unit variance.

    A source's ``snr_db`` holds in each frequency bin of its ``band``. One with ``rates`` moves
    steadily from where it is at time 0, and each sample is delayed for where it then appears.
    For a tone, a chirp or given samples, ``snr_db`` is the mean power.

    Args:
        array: The sensors.
        sources: Far or near, in any mix.
        duration: In seconds.
        sample_rate: In hertz.
        speed: The wave speed in m/s. Sources given by slowness need none.
        correlation: The real coefficient between every two sources, or a matrix of them.
        noise: As for `simulate`: a variance, one for each sensor, or a real covariance.
        diffuse_db: Adds white noise that comes equally from all directions, at this level.
        rng: A seed or a NumPy Generator.

    Returns:
        Waveforms with dims ``(sensor, sample)``, for `stft`.

    Examples:
        >>> import arraysp as asp
        >>> ring, talker = asp.uca(6, radius=0.05), asp.Source(azimuth=40, snr_db=20)
        >>> sound = asp.simulate_waveforms(ring, talker, 0.5, sample_rate=8000, speed=343, rng=0)
        >>> dict(sound.sizes)
        {'sensor': 6, 'sample': 4000}
    """
    from scipy import fft

    array, sources, random = as_array(array), source_list(sources), generator(rng)
    rate = positive_number("sample_rate", sample_rate)
    count = max(1, round(positive_number("duration", duration) * rate))
    positions = array.values - array.values.mean(axis=0)
    paths = [_Path(source, array.values.mean(axis=0), positions, speed) for source in sources]
    # The signals are periodic, so the period must outlast the recording and the delays.
    reach = max(
        (np.abs(path.at(np.linspace(0, duration, 9))[0]).max() for path in paths), default=0
    )
    guard = GUARD * any(source.signal is not None for source in sources)
    length = count + 2 * (reach * rate + guard) + 16
    height = len(array) + _OVERSAMPLING * len(sources)
    check_size("samples", height * length, "Simulate a shorter duration or a lower rate.")
    root, own_noise = signal_root(sources, correlation), SensorNoise(noise, len(array))
    for name, given in (("correlation", root), ("noise", own_noise.root)):
        if np.iscomplexobj(given):
            raise ArraySPError(f"Real waveforms cannot have a complex {name}: give a real one.")
    period = fft.next_fast_len(int(length), True)
    signals = random.standard_normal((len(sources), period))
    values = own_noise.coloured(random.standard_normal((len(array), count)))
    for k, source in enumerate(sources):
        if source.signal is not None:
            share = (k + 1) / (len(sources) + 1)
            signals[k] = waveform_signal(source, share, count, period, rate, random)
    response = response_of(array)
    for path, signal in zip(paths, root @ signals, strict=True):
        if path.source.spreads:
            continue
        heard = values if isinstance(response, FreeField) else np.zeros(values.shape)
        _add_delayed(heard, _spline_of(signal, band_of(path.source, rate), rate), path, rate)
        if heard is not values:
            values += through_response(heard, response, path.source, rate, speed)
    if diffuse_db is not None or any(source.spreads for source in sources):
        white = random.standard_normal(values.shape)
        values += scattered(white, response, sources, diffuse_db, rate, speed)
    return Stream(array, lambda i, j: values[:, i:j], 0, count, False, rate).labelled()


class _Path:
    """A source's delays and amplitudes at sensors with `positions` about their `centre`."""

    def __init__(
        self, source: Source, centre: np.ndarray, positions: np.ndarray, speed: float | None
    ) -> None:
        if speed is None and source.kind != "slowness":
            raise ArraySPError("Delays need the wave speed: give speed=, or a source's slowness.")
        self.source, self._centre, self._positions = source, centre, positions
        self._speed = 1.0 if source.kind == "slowness" else positive_number("speed", speed)

    def at(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        """Delays in seconds and amplitudes, (M, T)."""
        points = cartesian(self.source.kind, self.source.place_at(times))
        if self.source.kind != "near":
            return -(self._positions @ points) / self._speed, 1.0
        distance = distances(self._positions, points - self._centre[:, None])
        return distance / self._speed, 1 / (distance * np.sqrt((distance**-2).mean(axis=0)))


def _spline_of(signal: np.ndarray, band: tuple[float, float], rate: float) -> np.ndarray:
    """The coefficients of a periodic spline through `signal`, cut to `band` and oversampled."""
    from scipy import ndimage

    spectrum, frequencies = np.fft.rfft(signal), np.fft.rfftfreq(len(signal), 1 / rate)
    low, high = band
    spectrum[(frequencies < low) | (frequencies >= high)] = 0
    fine = np.fft.irfft(spectrum, _OVERSAMPLING * len(signal)) * _OVERSAMPLING
    return ndimage.spline_filter1d(fine, _SPLINE_ORDER, mode="grid-wrap")


def _add_delayed(values: np.ndarray, spline: np.ndarray, path: _Path, rate: float) -> None:
    from scipy import ndimage

    block = max(1, _BLOCK_VALUES // len(values))
    for start in range(0, values.shape[1], block):
        times = np.arange(start, min(start + block, values.shape[1])) / rate
        delays, amplitudes = path.at(times)
        at = (times - delays)[None] * (rate * _OVERSAMPLING)
        values[:, start : start + block] += amplitudes * ndimage.map_coordinates(
            spline, at, order=_SPLINE_ORDER, mode="grid-wrap", prefilter=False
        )
