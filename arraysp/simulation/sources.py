"""What a simulation is made of: sources, and their correlation."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from arraysp.checks import as_numbers, finite_number, one_of, positive_number
from arraysp.errors import ArraySPError
from arraysp.geometry.grid import AXIS_UNITS, KIND_AXES, check_axis_range, scan_kind
from arraysp.signals.snapshots import is_hermitian

SIGNALS = ("tone", "chirp", "qpsk")
_MAX_SNR_DB = 300


@dataclass(frozen=True, kw_only=True)
class Source:
    """A source at a direction of arrival, at an azimuth and slowness, or at a position nearby.

    Attributes:
        azimuth: Degrees counter-clockwise from +x.
        elevation: Degrees up from the xy-plane.
        slowness: Horizontal slowness in s/m, with `azimuth`.
        x: Metres, for a near source. A missing axis is 0.
        y: Metres.
        z: Metres.
        snr_db: Its mean power per sensor, over unit noise.
        rates: For waveforms: how fast it moves along each axis, per second, such as
            ``{"azimuth": 10}``.
        band: For waveforms: the (low, high) frequencies that it fills, in hertz. By default, all.
        signal: What it sends in place of Gaussian noise: ``"tone"``, ``"chirp"``, ``"qpsk"``, or
            your own samples, whose mean power is scaled to `snr_db`.
        frequency: A tone's: in hertz for waveforms, and in cycles per snapshot otherwise. By
            default each source has another.
        spread: The standard deviation of uncorrelated rays about its centre: in azimuth, or in
            x, y and z; or along each axis, such as ``{"azimuth": 3, "elevation": 1}``.

    Examples:
        >>> import arraysp as asp
        >>> source = asp.Source(azimuth=20, snr_db=20, signal="qpsk")
        >>> x = asp.simulate(asp.ula(2), source, 3, wavelength=1, noise=False)
        >>> abs(x).values.round(6).tolist()
        [[10.0, 10.0, 10.0], [10.0, 10.0, 10.0]]
    """

    azimuth: float | None = None
    elevation: float | None = None
    slowness: float | None = None
    x: float | None = None
    y: float | None = None
    z: float | None = None
    snr_db: float = 0.0
    rates: dict[str, float] | None = None
    band: tuple[float, float] | None = None
    signal: Any = None
    frequency: float | None = None
    spread: float | dict[str, float] | None = None

    def __post_init__(self) -> None:
        for name, value in self.place.items():
            check_axis_range(name, finite_number(name, value))
        linear_power("snr_db", self.snr_db)
        for field, values in (("rates", self.rates or {}), ("spread", self._spread_by_axis)):
            for name, value in values.items():
                finite_number(f"{field}[{name!r}]", value)
                if name not in self.place:
                    raise ArraySPError(
                        f"{field} names {name!r}, but this source moves along "
                        f"{', '.join(self.place)}."
                    )
        self._check_signal()

    def _check_signal(self) -> None:
        if isinstance(self.signal, str):
            one_of("signal", self.signal, SIGNALS)
        elif self.signal is not None:
            object.__setattr__(self, "signal", _own_samples(self.signal))
        if self.frequency is not None:
            finite_number("frequency", self.frequency)
            if not (isinstance(self.signal, str) and self.signal == "tone"):
                raise ArraySPError('A source\'s frequency is that of a tone: add signal="tone".')
        if self.spreads and (self.rates or self.signal is not None):
            raise ArraySPError(
                "A spread source is Gaussian noise at rest: leave out its signal and rates, or "
                "give its paths as several correlated sources."
            )

    @property
    def _spread_by_axis(self) -> dict[str, float]:
        if isinstance(self.spread, dict):
            return self.spread
        axes = KIND_AXES["near"] if self.kind == "near" else ["azimuth"]
        return {} if self.spread is None else dict.fromkeys(axes, self.spread)

    @property
    def spreads(self) -> dict[str, float]:
        """Its standard deviation on each axis along which it is spread."""
        given = self._spread_by_axis.items()
        return {name: positive_number("spread", value) for name, value in given if value}

    @property
    def samples(self) -> np.ndarray:
        """The samples given as its `signal`, at unit mean power."""
        values = self.signal.astype(np.result_type(self.signal, float)) / np.abs(self.signal).max()
        return np.asarray(values / np.sqrt(np.mean(np.abs(values) ** 2)))

    @property
    def kind(self) -> str:
        """``"far"``, ``"slowness"`` or ``"near"``."""
        return scan_kind([name for name in AXIS_UNITS if getattr(self, name) is not None])

    @property
    def place(self) -> dict[str, float]:
        """Its value on each axis of its kind."""
        return {name: getattr(self, name) or 0.0 for name in KIND_AXES[self.kind]}

    def place_at(self, times: np.ndarray) -> dict[str, np.ndarray]:
        """Its value on each axis of its kind at `times`, in seconds."""
        rates = self.rates or {}
        return {name: value + rates.get(name, 0.0) * times for name, value in self.place.items()}

    @property
    def power(self) -> float:
        """Its linear power per sensor."""
        return 10 ** (self.snr_db / 10)


def linear_power(name: str, decibels: Any) -> float:
    """A level over unit noise, as a power."""
    if abs(finite_number(name, decibels)) > _MAX_SNR_DB:
        raise ArraySPError(f"{name}={decibels} must lie within ±{_MAX_SNR_DB} dB.")
    return float(10 ** (decibels / 10))


def _own_samples(signal: Any) -> np.ndarray:
    if callable(signal):
        raise ArraySPError("signal is a function: give its samples.")
    values = np.array(as_numbers("signal", signal))
    if values.ndim != 1 or not np.isfinite(values).all() or not values.any():
        raise ArraySPError(
            f"signal of shape {values.shape} must be a list of finite samples, not all zero; or "
            f"one of {', '.join(SIGNALS)}."
        )
    return values


def source_list(sources: Source | Iterable[Source]) -> list[Source]:
    """One source or several, as a list."""
    listed = list(sources) if isinstance(sources, Iterable) else [sources]
    for source in listed:
        if not isinstance(source, Source):
            raise ArraySPError(f"{source!r} is no source: give Source(azimuth=..., snr_db=...).")
    return listed


def signal_root(sources: list[Source], correlation: Any) -> np.ndarray:
    """R, which turns the sources' own unit signals into what they send.

    `correlation` is one coefficient for every pair, or a matrix of them.
    """
    count = len(sources)
    amplitudes = np.sqrt([source.power for source in sources])
    matrix = as_numbers("correlation", correlation)
    if matrix.ndim == 0:
        if matrix == 0 or count == 0:
            return np.diag(amplitudes)
        upper = np.triu(np.full((count, count), matrix), 1)
        matrix = np.eye(count) + upper + upper.conj().T
    if matrix.shape == (count, count) and is_hermitian(matrix):
        values, vectors = np.linalg.eigh(matrix)
        if values[0] > -1e-9 and np.allclose(matrix.diagonal(), 1):
            # Coherent sources must give exactly rank one, so rounding is cut off.
            root = vectors * np.sqrt(values * (values > 1e-12))
            _check_spread_is_uncorrelated(sources, matrix)
            is_gaussian = all(source.signal is None for source in sources)
            return amplitudes[:, None] * (root if is_gaussian else _triangular(root))
    raise ArraySPError(
        f"correlation={np.asarray(correlation).tolist()} is impossible for {count} sources: give "
        f"one coefficient from 0 to 1, or a positive semidefinite {count} x {count} matrix with "
        "ones on its diagonal."
    )


def _triangular(root: np.ndarray) -> np.ndarray:
    """A lower triangular root: each source sends its own signal and echoes of earlier ones."""
    lower = np.asarray(np.linalg.qr(root.conj().T, mode="r")).conj().T
    return np.asarray(lower * np.where(lower.diagonal().real < 0, -1, 1))


def _check_spread_is_uncorrelated(sources: list[Source], matrix: np.ndarray) -> None:
    for k, source in enumerate(sources):
        if source.spreads and np.count_nonzero(matrix[k]) > 1:
            raise ArraySPError(
                f"Source {k} is spread, so it is correlated with nothing: give correlation as a "
                "matrix with zeros for it."
            )


def covariance_root(sources: list[Source], correlation: Any) -> np.ndarray:
    """R such that R R* is the covariance of what they send, given samples that may be alike."""
    root = signal_root(sources, correlation)
    own = [k for k, source in enumerate(sources) if isinstance(source.signal, np.ndarray)]
    if len(own) < 2:
        return root
    length = min(len(sources[k].signal) for k in own)
    samples = np.array([sources[k].samples[:length] for k in own]) / np.sqrt(length)
    shared = root[:, own] @ _triangular(samples)
    return np.hstack([np.delete(root, own, axis=1), shared])
