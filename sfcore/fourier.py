"""Lengths for Fourier transforms.

The plugins use numpy's FFT, since scipy's takes a quarter of a second to import. They give it
``norm="ortho"``, because with the default its forward transform of float32 runs at under half the speed.
"""

import math


def fft_length(least: int) -> int:
    """An even length of at least ``least`` that transforms quickly."""
    return min(odd << max(math.ceil(math.log2(least / odd)), 1) for odd in (1, 3, 5, 9, 15, 25, 45))
