"""Beamformer weights, their patterns and their figures of merit."""
