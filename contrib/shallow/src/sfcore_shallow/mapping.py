"""Stolt's (1978) change of variable, from the frequency of the section to that of the image."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfcore import Doubles, Floats, allocate, fft_length, map_blocks, split
from sfcore_shallow.interpolation import sampled, spread


def _mapping(count: int, lateral: Doubles, factor: float, centre: float) -> tuple[Doubles, NDArray[Any]]:
    """For each image frequency: the section's, both as indices, and the Jacobian with the delay of the window."""
    vertical = np.arange(count, dtype=np.float64)
    root = np.sqrt(vertical**2 + (2 - factor) * lateral[:, None])
    source = ((1 - factor) * vertical + root) / (2 - factor)
    jacobian = (1 - factor + vertical / np.maximum(root, 1e-30)) / (2 - factor)
    turn = (-centre * source % (2 * np.pi)).astype(np.float32)
    return source, jacobian.astype(np.float32) * (source < count - 1) * (np.cos(turn) + 1j * np.sin(turn))


def mapped(section: Floats, steps: list[float], margins: list[int], factor: float, adjoint: bool) -> Floats:
    """Migrate an array (y, x, t), or apply the adjoint.

    ``steps`` are those of y and x, in the distance that half the velocity covers in one sample. ``margins`` are the
    empty traces that keep events from wrapping round.
    """
    *counts, samples = section.shape
    length = fft_length(2 * samples)
    sizes = [fft_length(count + margin) if count > 1 else 1 for count, margin in zip(counts, margins, strict=True)]
    spectrum = allocate((*sizes, length // 2 + 1), "the spectrum, with its pad=,", np.complex64)
    live, frequencies = spectrum[: counts[0], : counts[1]], spectrum.shape[2]
    traces = [(y, part) for y in range(counts[0]) for part in split(counts[1], 128)]
    ky, kx = (length * np.fft.fftfreq(size, step) for size, step in zip(sizes, steps, strict=True))
    lateral, rows = np.add.outer(ky**2, kx**2).ravel(), spectrum.reshape(-1, frequencies)
    centre = np.pi * samples / length  # a spectrum is smoothest to interpolate when its trace is centred on zero
    advance = np.exp(1j * centre * np.arange(frequencies)).astype(np.complex64)

    def across(part: slice, inverse: bool) -> None:
        spectrum[..., part] = (np.fft.ifft2 if inverse else np.fft.fft2)(spectrum[..., part], axes=(0, 1), norm="ortho")

    def change(part: slice) -> None:
        source, weights = _mapping(frequencies, lateral[part], factor, centre)
        rows[part, [0, -1]] = 0  # the two real frequencies count half, which would spoil the adjoint
        if adjoint:
            rows[part] = spread(rows[part] * weights.conj(), source, frequencies) * advance.conj()
        else:
            rows[part] = sampled(rows[part] * advance, source) * weights
        rows[part, [0, -1]] = 0

    image = allocate(section.shape, "the image")
    map_blocks(lambda at: np.copyto(live[at], np.fft.rfft(section[at], length, norm="ortho")), traces)
    map_blocks(lambda part: across(part, False), split(frequencies, 16))
    map_blocks(change, split(len(rows), 64), "Migrating")
    map_blocks(lambda part: across(part, True), split(frequencies, 16))
    map_blocks(lambda at: np.copyto(image[at], np.fft.irfft(live[at], length, norm="ortho")[:, :samples]), traces)
    return image
