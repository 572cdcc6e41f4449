"""The tables of methods, by the names that scenarios and commands use."""

from collections.abc import Callable
from typing import Any, NamedTuple

import xarray as xr

from arraysp.doa.baselines.focusing import cssm
from arraysp.doa.baselines.min_norm import min_norm
from arraysp.doa.baselines.sparse_bayes import sbl
from arraysp.doa.baselines.subspace_fitting import wsf
from arraysp.doa.gridless import esprit, root_music
from arraysp.doa.likelihood.locate import locate
from arraysp.doa.spectra.capon import capon, conventional, randomized_capon
from arraysp.doa.spectra.coarray import coarray_music
from arraysp.doa.spectra.iaa import iaa
from arraysp.doa.spectra.subspace import music


class Traits(NamedTuple):
    """What the code around a method must know of it. A plain entry has the defaults.

    Attributes:
        sharp: Its peaks are narrower than the beam, like Capon's.
        pseudospectrum: Its heights are not powers.
        takes_grid: It searches a grid.
        joins_bins: It fits all frequency bins at once, if told ``across_frequency=True``.
        pointwise: Its value at a point does not depend on the rest of the grid.
    """

    sharp: bool = True
    pseudospectrum: bool = False
    takes_grid: bool = True
    joins_bins: bool = False
    pointwise: bool = True


_TRAITS: dict[Callable[..., Any], Traits] = {}


def _entry(function: Callable[..., Any], **own: bool) -> Callable[..., Any]:
    _TRAITS[function] = Traits(**own)
    return function


SPECTRA: dict[str, Callable[..., xr.DataArray]] = {
    "conventional": _entry(conventional, sharp=False),
    "capon": capon,
    "randomized_capon": randomized_capon,
    "music": _entry(music, pseudospectrum=True),
    "coarray_music": _entry(coarray_music, pseudospectrum=True),
    "iaa": _entry(iaa, pointwise=False),
    "min_norm": _entry(min_norm, pseudospectrum=True),
    "sbl": _entry(sbl, pseudospectrum=True, pointwise=False),
    "cssm": _entry(cssm, pseudospectrum=True, pointwise=False, joins_bins=True),
}
"""Each is f(x, grid, ...) and returns power on the grid."""

FINDERS: dict[str, Callable[..., xr.Dataset]] = {
    "locate": _entry(locate, joins_bins=True),
    "wsf": _entry(wsf, joins_bins=True),
    "root_music": _entry(root_music, takes_grid=False),
    "esprit": _entry(esprit, takes_grid=False),
}
"""Each is f(x, ...), with a grid if it needs one, and returns sources as `find_peaks` does."""


def traits(name: str | None) -> Traits:
    """Those of the method `name`. A map that names no method is taken as a beam's."""
    function: Any = SPECTRA.get(name or "conventional") or FINDERS.get(name or "")
    return _TRAITS.get(function, Traits())
