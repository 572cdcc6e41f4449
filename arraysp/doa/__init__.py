"""Spectra, peaks, source fitting and bounds."""
