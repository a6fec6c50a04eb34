"""Numerical tools that know no link: FFT plans, kernel set-up, rotations and envelopes."""
