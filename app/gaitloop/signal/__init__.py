"""Channels, filters and spectra: arrays in, arrays out."""
