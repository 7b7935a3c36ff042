"""Functions of the distance ρ, tabulated so that a whole image is one look-up per pixel."""

import numpy as np
from numpy.typing import ArrayLike

from labwave.arrays import Floats
from labwave.compiled import compiled


class Lookup:
    """Interpolates `values` [species, n], given in equal steps from `first` to `last`.

    Beyond either end the value there is held. Distances in float32 give float32.
    """

    def __init__(self, first: float, last: float, values: Floats) -> None:
        self.first, self.last = float(first), float(last)
        self.values = np.ascontiguousarray(values, dtype=float)

    def __call__(self, distance: ArrayLike) -> Floats:
        given = np.asarray(distance)
        flat = np.ravel(given if given.dtype == np.float32 else given.astype(float, copy=False))
        found = np.empty((len(self.values), len(flat)), flat.dtype)
        for values, row in zip(self.values, found, strict=True):
            _interpolate(values, self.first, self.last, flat, row)
        return found.reshape(len(found), *given.shape)

    def plainly(self, distance: Floats) -> Floats:
        """The NumPy twin."""
        nodes = np.linspace(self.first, self.last, self.values.shape[1])
        return np.array([np.interp(distance, nodes, values) for values in self.values])


@compiled
def _interpolate(values: Floats, first: float, last: float, at: Floats, found: Floats) -> None:
    top = len(values) - 1
    per_step, highest = top / (last - first), top * (1 - 1e-12)
    for k in range(len(at)):
        place = (at[k] - first) * per_step
        place = min(place, highest) if place > 0 else 0.0
        i = np.uint32(place)
        found[k] = values[i] + (place - i) * (values[i + np.uint32(1)] - values[i])
