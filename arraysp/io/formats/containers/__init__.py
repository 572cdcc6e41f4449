"""Files of named arrays: HDF5, netCDF, MAT and NumPy."""
