"""Measurements on the waveforms and detectors, without GNU Radio."""
