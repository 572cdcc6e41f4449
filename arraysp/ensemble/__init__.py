"""Averages over Haar-distributed projections, on plain NumPy arrays."""
