"""Lengths for Fourier transforms. numpy's FFT is used, since scipy's takes a quarter of a second to import."""

import math


def fft_length(least: int) -> int:
    """An even length of at least ``least`` that transforms quickly."""
    return min(odd << max(math.ceil(math.log2(least / odd)), 1) for odd in (1, 3, 5, 9, 15, 25, 45))
