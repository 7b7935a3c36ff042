"""From light on the sample to a camera's counts."""

import numpy as np
from numpy.typing import NDArray

from labwave.arrays import Floats, Image
from labwave.compiled import compiled

# The share of the noise's variance that is there in the dark. The rest grows with the light.
READ_VARIANCE = 0.1


def numpy_counts(
    transmission: Floats,
    light: Floats,
    throw: Floats,
    lens: Floats,
    levels: Floats,
    normals: Floats,
    starts: NDArray[np.int64],
    counts: Image,
) -> None:
    """Fill `counts`. Each row takes its noise from its own start in a store of normal numbers.

    light: the projector's, in each pixel; one row stands for all.
    throw: the share of it that reaches the place.
    lens: the share of what leaves the place that reaches the pixel.
    """
    gain, lamp, noise, offset, full_scale = levels
    signal = np.maximum(gain * lens * transmission * (lamp + light * throw), 0)
    spread = noise * np.sqrt(READ_VARIANCE + (1 - READ_VARIANCE) * signal)
    read = offset + signal + spread * normals[starts[:, None] + np.arange(counts.shape[1])]
    counts[:] = np.clip(read, 0, 1) * full_scale + 0.5


@compiled
def fill_counts(
    transmission: Floats,
    light: Floats,
    throw: Floats,
    lens: Floats,
    levels: Floats,
    normals: Floats,
    starts: NDArray[np.int64],
    counts: Image,
) -> None:
    gain, lamp, noise, offset, full_scale = levels[0], levels[1], levels[2], levels[3], levels[4]
    zero, half, one = np.float32(0), np.float32(0.5), np.float32(1)
    floor = np.float32(READ_VARIANCE)
    for i in range(counts.shape[0]):
        lit, draws = light[i if len(light) > 1 else 0], normals[starts[i] :]
        for j in range(counts.shape[1]):
            signal = gain * lens[i, j] * transmission[i, j] * (lamp + lit[j] * throw[i, j])
            signal = signal if signal > zero else zero
            read = offset + signal + noise * np.sqrt(floor + (one - floor) * signal) * draws[j]
            read = read if read > zero else zero
            read = read if read < one else one
            counts[i, j] = np.int32(read * full_scale + half)
