"""Wavelengths, and the choice of bands."""
