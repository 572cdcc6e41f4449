"""The sources in one slice: those that `locate` sees, and those that errors hid from it."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from arraysp.beamforming.dominant import count_dominant, noise_under, snapshots_in
from arraysp.beamforming.problem import Problem
from arraysp.beamforming.robust.background import Background, noisy_sensors
from arraysp.beamforming.robust.fit import fitted
from arraysp.beamforming.robust.model import Model, Observed
from arraysp.beamforming.robust.scenes import Scenes
from arraysp.steering.response import FreeField
from arraysp.steering.sphere import diffuse_covariance

_FALSE_ALARM = 0.01
_MOST_SOURCES = 12  # No hidden source is sought beyond these: a fit's cost grows as K⁵.
_CONTRAST = 3  # A diffuse field's beams differ by less than this, however many snapshots show it.
_LOW_RANK = 100  # Noise's largest eigenvalue is never this many times its lower quartile.
_NOVEL = 0.02  # A new source's vector must have this share outside the span of the others.
_DISGUISED = 1 / 3  # The least share of an error that is a source: coupling has lesser peaks.
_FIELD_POINTS = 2048


class Search:
    """The search for the sources in the slice of `problem`."""

    def __init__(self, scenes: Scenes, problem: Problem) -> None:
        self._scenes, self._stack, self._eigen = scenes, problem.stack, problem.eigen
        count, scan = snapshots_in(problem.eigen), scenes.scan
        self._observed = Observed(
            problem.eigen.root[0] * np.sqrt(count / problem.eigen.d[0, 0]),
            count,
            np.ones(len(problem.a)),
            scenes.plan.response.of_sensors(problem.stack.live),
            scan.kind,
            problem.stack.wave.wavenumber(scan.kind),
            np.array([scenes.names.index(name) for name in scan.scanned]),
        )
        self._manifold = next(scenes.plan.manifolds(problem.stack))[1]
        self._most, self._tries = min(len(problem.a) - 1, _MOST_SOURCES), 3 * len(problem.a)

    def run(self) -> tuple[Model, Background]:
        """The sources with their errors, and the noise around them."""
        model = self._fitted(self._pruned(Model.ideal(self._observed, self._first_locations())))
        if (factors := noisy_sensors(model.parts)).max() > 1:
            scales = factors**-0.5
            self._observed = replace(
                self._observed, root=scales[:, None] * self._observed.root, scales=scales
            )
            model = self._fitted(Model.ideal(self._observed, model.locations))
        background = self._background(model)
        while len(model) < self._most and (location := self._hidden(model, background)) is not None:
            more = self._fitted(model.with_source(location))
            if more.parts.beam_noise[-1] * _NOVEL > more.parts.noise:
                break
            model, background = more, self._background(more)
        return model, background

    def _first_locations(self) -> np.ndarray:
        """`locate`'s; as many as the eigenvalues show, where it gives up on strong sources."""
        number, eigen = self._stack.index[0], self._eigen
        locations, dominant = self._scenes.locations(number), int(count_dominant(eigen)[0])
        if len(locations) < min(dominant, self._most) and not self._scenes.band:
            if not len(locations):
                return self._scenes.locations(number, min(dominant + 2, self._most))
            if eigen.d[0, len(locations)] > _LOW_RANK * noise_under(eigen, dominant)[0]:
                return self._scenes.locations(number, min(dominant, self._most))
        return locations[: eigen.n_sensors - 1]

    def _background(self, model: Model) -> Background:
        scales = np.outer(self._observed.scales, self._observed.scales)
        return Background(model.parts, [scales * field for field in self._fields])

    @cached_property
    def _fields(self) -> list[np.ndarray]:
        """The covariances of noise from all of the region, and from the whole sphere."""
        size, observed = self._manifold.size, self._observed
        some = np.random.default_rng(0).permutation(size)[:_FIELD_POINTS]
        a = self._manifold.vectors(some)
        fields = [a @ a.conj().T * len(a) / len(some)]
        if self._stack.wave.wavelength and isinstance(observed.response, FreeField):
            fields.append(diffuse_covariance(observed.response, self._stack.wave.wavenumber()))
        return fields

    def _pruned(self, model: Model) -> Model:
        """Without the sources that only stand for a diffuse field, or are silent in this bin."""
        band = self._scenes.band
        while len(model):
            parts = model.parts
            weakest = int((parts.powers / parts.beam_noise).argmin())
            if parts.powers[weakest] > _LOW_RANK * parts.beam_noise[weakest]:
                break
            fewer = model.without(weakest)
            # In a low bin a diffuse field passes for any source, but the band has shown this one.
            white = Background(fewer.parts, []) if band else self._background(fewer)
            a = white.whitened(model.vectors[:, [weakest]])
            residual = white.whitened(self._observed.root)
            taken = float(np.linalg.norm(a.conj().T @ residual) / (np.linalg.norm(a) + 1e-300))
            tries = 1 if band else self._tries
            if _stands_out(taken**2, residual, parts.spare[0] + 1, self._observed.count, tries):
                break
            model = fewer
        return model

    def _fitted(self, model: Model) -> Model:
        """A location may move by what turns its vector a radian, at the top of the band."""
        scan, band, own = self._scenes.scan, self._scenes.band, self._observed.wavenumber
        top = band.wavenumbers(scan.kind).max() if band else own
        spans = np.array([np.ptp(scan.axes[name][1]) for name in scan.scanned])
        rates = np.linalg.norm(model.turning, axis=0) * max(top / own, 1)
        return fitted(model, 1 / np.hypot(rates, 10 / spans))

    def _hidden(self, model: Model, background: Background) -> np.ndarray | None:
        """The location of a source that the model leaves in the noise, or takes for an error."""
        parts, white, (spare, count) = model.parts, background.whitened, model.parts.spare
        suspects = [(white(parts.rest), count, 0.0)] if count > 0.5 and not parts.is_exact else []
        # A coherent source passes for an error in its partner's vector.
        basis = np.linalg.qr(model.calibrated[0])[0]
        errors = (model.own - basis @ (basis.conj().T @ model.own)) * parts.powers**0.5
        audible = np.linalg.norm(errors, axis=0) ** 2 > 0.1 * parts.noise
        suspects += [(white(error[:, None]), 1, _DISGUISED) for error in errors.T[audible]]
        if spare < 2 or not suspects:
            return None
        outside = self._energies(white(np.eye(len(basis), dtype=complex)))
        outside = np.maximum(outside, _NOVEL * np.median(outside) + 1e-300)
        for columns, snapshots, least in suspects:
            taken = self._energies(white(columns)) / outside
            if taken.max() < least * np.linalg.norm(columns) ** 2:
                continue
            if _stands_out(taken.max(), columns, spare, snapshots, self._tries):
                return self._scenes.scan.locations(np.array([taken.argmax()]))[0]
        return None

    def _energies(self, columns: np.ndarray) -> np.ndarray:
        """‖columns* a‖² for each a of the region."""
        return self._manifold.quadratic((self._observed.scales[:, None] * columns)[None])[0]


def _stands_out(
    energy: float, columns: np.ndarray, dimensions: int, snapshots: float, tries: int
) -> bool:
    """Whether the best of so many `tries` takes more `energy` of `columns` than noise would."""
    from scipy.special import betainc

    values = np.linalg.svd(columns, compute_uv=False)[: min(dimensions, round(snapshots))] ** 2
    left = max(1 - energy / max(np.linalg.norm(columns) ** 2, 1e-300), 0)
    if tries * betainc(snapshots * (dimensions - 1), snapshots, left) > _FALSE_ALARM:
        return False
    is_low_rank = values[0] > _LOW_RANK * values[3 * len(values) // 4]
    return bool(is_low_rank or (1 - left) * (dimensions - 1) > _CONTRAST * left)
