from arraysp.covariance.decomposition import Decomposition as Decomposition
from arraysp.covariance.decomposition import decompose as decompose
from arraysp.doa.levels import source_levels as source_levels
from arraysp.doa.peaks import find_peaks as find_peaks
from arraysp.doa.spectra import capon as capon
from arraysp.doa.spectra import conventional as conventional
from arraysp.doa.spectra import randomized_capon as randomized_capon
from arraysp.errors import ArraySPError as ArraySPError
from arraysp.errors import ArraySPWarning as ArraySPWarning
from arraysp.model.ambiguity import default_grid as default_grid
from arraysp.model.arrays import coprime_array as coprime_array
from arraysp.model.arrays import nested_array as nested_array
from arraysp.model.arrays import sensor_array as sensor_array
from arraysp.model.arrays import uca as uca
from arraysp.model.arrays import ula as ula
from arraysp.model.arrays import ura as ura
from arraysp.model.grid import scan_grid as scan_grid
from arraysp.model.simulation import simulate as simulate
from arraysp.model.simulation import true_covariance as true_covariance
from arraysp.model.snapshots import as_covariance as as_covariance
from arraysp.model.snapshots import as_snapshots as as_snapshots
from arraysp.model.sources import ArrayErrors as ArrayErrors
from arraysp.model.sources import Source as Source
from arraysp.model.steering import steering_vectors as steering_vectors

__version__: str
