"""Arrays, grids, steering vectors, snapshots, the STFT and simulation."""
