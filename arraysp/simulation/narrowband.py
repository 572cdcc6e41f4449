"""Simulated narrowband snapshots, and the covariance that they are drawn from."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from arraysp.checks import check_size, whole_number
from arraysp.errors import ArraySPError
from arraysp.geometry.arrays import as_array
from arraysp.geometry.grid import Scan
from arraysp.geometry.wave import Wave, single_wave, wave_coords
from arraysp.signals.snapshots import as_covariance, attach_array
from arraysp.simulation.faults import ArrayErrors, TrueArray
from arraysp.simulation.fields import SensorNoise, arriving, scattered_root
from arraysp.simulation.signals import snapshot_signal
from arraysp.simulation.sources import Source, covariance_root, signal_root, source_list
from arraysp.steering.response import Response, response_of

Seed = int | np.random.Generator | np.random.SeedSequence | None


def generator(rng: Any) -> np.random.Generator:
    """The generator for an `rng` argument."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ArraySPError(
            f"rng={rng!r} must be a whole number of at least 0, a NumPy Generator, or None."
        ) from None


def complex_normal(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Circular Gaussian values of unit power."""
    return rng.normal(scale=0.5**0.5, size=(*shape, 2)).view(complex)[..., 0]


def simulate(
    array: xr.DataArray,
    sources: Source | Iterable[Source],
    n_snapshots: int,
    *,
    wavelength: float | None = None,
    frequency: float | None = None,
    speed: float | None = None,
    correlation: ArrayLike = 0.0,
    noise: ArrayLike = True,
    diffuse_db: float | None = None,
    errors: ArrayErrors | None = None,
    trials: int | None = None,
    rng: Seed = None,
) -> xr.DataArray:
    """Snapshots of `sources` in noise: by default, independent, circular Gaussian and white.

    Args:
        array: The sensors.
        sources: Far or near, in any mix. An empty list gives noise alone.
        n_snapshots: N.
        wavelength: In metres.
        frequency: In hertz, with `speed`, in place of `wavelength`.
        speed: In m/s.
        correlation: The coefficient between every two sources (1 is coherent), or a matrix.
        noise: The sensors' own noise: its linear power, one for each sensor, or their covariance.
            True is 1, and False leaves it out. A source's ``snr_db`` is always over a power of 1.
        diffuse_db: Adds noise that comes equally from all directions, at this level per sensor.
        errors: Faults of the true array. The result still carries the nominal positions.
        trials: Make this many independent sets, along a dim ``trial``.
        rng: A seed or a NumPy Generator.

    Returns:
        Snapshots with dims ``(sensor, snapshot)``, after ``trial`` if there are trials.

    Examples:
        >>> import arraysp as asp
        >>> x = asp.simulate(asp.ula(8), asp.Source(azimuth=20), 50, wavelength=1, trials=3)
        >>> dict(x.sizes)
        {'trial': 3, 'sensor': 8, 'snapshot': 50}
    """
    array, sources, random = as_array(array), source_list(sources), generator(rng)
    waves = wave_coords(wavelength, frequency, speed)
    count = 1 if trials is None else whole_number("trials", trials)
    shape = (count, len(array), whole_number("n_snapshots", n_snapshots))
    check_size("samples", np.prod(shape, dtype=float), "Simulate fewer snapshots or trials.")
    root, wave = signal_root(sources, correlation), single_wave(waves)
    response, own_noise = response_of(array), SensorNoise(noise, len(array))
    arrays = [
        TrueArray.drawn(response, wave, errors, random) for _ in range(count if errors else 1)
    ]
    receptions = [Reception.of(true, sources, wave, diffuse_db) for true in arrays]
    points, scattered = map(np.stack, zip(*receptions, strict=True))
    signals = complex_normal(random, count, len(sources), shape[2])
    for k, source in enumerate(sources):
        if source.signal is not None:
            share = (k + 1) / (len(sources) + 1)
            signals[:, k] = snapshot_signal(source, share, (count, shape[2]), random)
    values = (points @ root) @ signals
    if own_noise.root.any():
        values += own_noise.coloured(complex_normal(random, *shape))
    if scattered.size:
        values += scattered @ complex_normal(random, *shape)
    if trials is None:
        return attach_array(values[0], ("sensor", "snapshot"), array, {**waves})
    coords = {**waves, "trial": np.arange(count)}
    return attach_array(values, ("trial", "sensor", "snapshot"), array, coords)


def true_covariance(
    array: xr.DataArray,
    sources: Source | Iterable[Source],
    *,
    wavelength: float | None = None,
    frequency: float | None = None,
    speed: float | None = None,
    correlation: ArrayLike = 0.0,
    noise: ArrayLike = True,
    diffuse_db: float | None = None,
    errors: ArrayErrors | None = None,
    rng: Seed = None,
) -> xr.DataArray:
    """The covariance that `simulate` draws from, given the same arguments.

    The same seed gives the same `errors`, whatever the sources. It is marked as exact, so that
    the rules for L and loading guard against no sampling error.

    Returns:
        Linear power with dims ``(sensor, other_sensor)``.

    Examples:
        >>> import arraysp as asp
        >>> K = asp.true_covariance(asp.ula(3), asp.Source(azimuth=0, snr_db=10), wavelength=1)
        >>> K.values[0].real.round()
        array([11., 10., 10.])
    """
    array, sources = as_array(array), source_list(sources)
    wave = single_wave(wave_coords(wavelength, frequency, speed))
    check_size("covariance entries", len(array) ** 2, "Work from snapshots instead.")
    true = TrueArray.drawn(response_of(array), wave, errors, generator(rng))
    root = Reception.of(true, sources, wave, diffuse_db).root(covariance_root(sources, correlation))
    matrix = root @ root.conj().T + SensorNoise(noise, len(array)).covariance
    given: dict[str, Any] = {"wavelength": wavelength, "frequency": frequency, "speed": speed}
    return as_covariance(matrix, array, n_snapshots=np.inf, **given)


class Reception(NamedTuple):
    """What an array's M channels record in one trial.

    Attributes:
        points: (M, K) of each source's unit signal; zeros for a spread one.
        scattered: A root of the covariance of the spread sources and the diffuse noise.
    """

    points: np.ndarray
    scattered: np.ndarray

    @classmethod
    def of(
        cls, array: TrueArray, sources: list[Source], wave: Wave, diffuse_db: float | None = None
    ) -> "Reception":
        """That of `sources`, and of diffuse noise if it has a level."""
        points = source_responses(array.response, sources, wave)
        points[:, [bool(source.spreads) for source in sources]] = 0
        scattered = scattered_root(array.response, sources, wave, diffuse_db)
        return cls(array.recorded(points), array.recorded(scattered))

    def root(self, signals: np.ndarray) -> np.ndarray:
        """A root of its whole covariance, from a root of that of the sources' `signals`."""
        return np.hstack([self.points @ signals, self.scattered])


def source_responses(response: Response, sources: list[Source], wave: Wave) -> np.ndarray:
    """What each of M sensors receives of a unit signal from each source: (M, K)."""
    responses = np.empty((len(response.positions), len(sources)), complex)
    for k, source in enumerate(sources):
        if source.rates or source.band:
            raise ArraySPError(
                f"Source {k} has rates or a band, which narrowband snapshots cannot show: "
                "simulate waveforms instead."
            )
        scan = Scan.at(**source.place)
        responses[:, [k]] = arriving(response, scan, wave.wavenumber(source.kind))
    return responses
