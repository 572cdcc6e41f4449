from arraysp.errors import ArraySPError as ArraySPError
from arraysp.errors import ArraySPWarning as ArraySPWarning
from arraysp.model.arrays import coprime_array as coprime_array
from arraysp.model.arrays import nested_array as nested_array
from arraysp.model.arrays import sensor_array as sensor_array
from arraysp.model.arrays import uca as uca
from arraysp.model.arrays import ula as ula
from arraysp.model.arrays import ura as ura

__version__: str
