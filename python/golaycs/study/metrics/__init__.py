"""Measures of a waveform: PAPR, cubic metric, correlation, spectrum and leakage."""
