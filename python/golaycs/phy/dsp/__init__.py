"""Numerical tools that know no link: FFTs, envelopes, magnitudes and rotations."""
