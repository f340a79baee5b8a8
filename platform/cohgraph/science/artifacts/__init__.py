"""Artifacts that can be found in Fourier coefficients, and taken out of them.

Coefficients are (lines, channels, segments), from line 0 on and without a gap.
"""
