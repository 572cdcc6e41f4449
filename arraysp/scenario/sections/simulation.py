"""The table ``[simulation]``, with its sources and errors."""

from collections.abc import Iterable
from typing import Any, Self

from pydantic import Field, model_validator

from arraysp.checks import listing
from arraysp.errors import ArraySPError
from arraysp.io.options import Band, Count, NonNegative
from arraysp.scenario.section import Section
from arraysp.scenario.sections.recording import WaveformKeys
from arraysp.simulation.faults import ArrayErrors
from arraysp.simulation.sources import Source


class SourcePosition(Section):
    """Where a source is: on the axes of a scan."""

    azimuth: float | None = None
    elevation: float | None = None
    slowness: float | None = None
    x: float | None = None
    y: float | None = None
    z: float | None = None

    @model_validator(mode="after")
    def _is_a_source(self) -> Self:
        self.build()
        return self

    def build(self) -> Source:
        """The source."""
        return Source(**self.model_dump())


def check_alike(name: str, sources: Iterable[SourcePosition]) -> None:
    """Refuse sources that do not lie on the axes of one kind of scan."""
    if len({source.build().kind for source in sources}) > 1:
        raise ArraySPError(
            f"{name} must be given alike: all by direction, by slowness or by position."
        )


class SourceSection(SourcePosition):
    """One of ``sources``: the arguments of `Source`."""

    snr_db: float = 0.0
    rates: dict[str, float] | None = None
    band: Band | None = None
    signal: str | list[float] | None = None
    frequency: float | None = None
    spread: NonNegative | dict[str, NonNegative] | None = None


class ErrorsSection(Section):
    """``errors``: the arguments of `ArrayErrors`."""

    gain: NonNegative | list[float] = 0.0
    phase: NonNegative | list[float] = 0.0
    position: NonNegative | list[list[float]] = 0.0
    coupling: NonNegative | list[list[float]] = 0.0


class SimulationSection(WaveformKeys):
    """``[simulation]``: narrowband `snapshots`, or waveforms of a `duration`."""

    snapshots: Count | None = None
    sources: list[SourceSection] = Field(default_factory=list)
    correlation: float | list[list[float]] = 0.0
    noise: bool | NonNegative | list[NonNegative] | list[list[float]] = True
    diffuse_db: float | None = None
    errors: ErrorsSection | None = None

    @model_validator(mode="after")
    def _snapshots_or_waveforms(self) -> Self:
        timed = self.given(*WaveformKeys.model_fields)
        if self.snapshots is not None and timed:
            raise ArraySPError(
                f"snapshots makes narrowband data, to which {listing(timed)} cannot apply. "
                "For waveforms, give duration and sample_rate in place of snapshots."
            )
        if self.snapshots is None and not (self.duration and self.sample_rate):
            raise ArraySPError("give snapshots; or, for waveforms, duration and sample_rate.")
        if self.snapshots is None and self.errors:
            raise ArraySPError("errors apply to narrowband snapshots only: leave them out.")
        return self

    @property
    def source_list(self) -> list[Source]:
        """The sources."""
        return [source.build() for source in self.sources]

    @property
    def white_noise(self) -> float | None:
        """The noise power, if these are point sources in equal white noise."""
        is_scattered = self.diffuse_db is not None or any(s.spreads for s in self.source_list)
        return None if is_scattered or isinstance(self.noise, list) else float(self.noise)

    @property
    def keywords(self) -> dict[str, Any]:
        """As arguments for `simulate`, `true_covariance` and `simulate_waveforms`."""
        errors = {"errors": ArrayErrors(**self.errors.model_dump())} if self.errors else {}
        return self.given("correlation", "noise", "diffuse_db") | errors
