"""A front at one moment."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from labwave.arrays import Floats


@dataclass(frozen=True, eq=False)
class Curve:
    """Points (x, y), evenly spaced in some smooth parameter. A closed curve repeats none.

    The normal (t_y, -t_x) is the direction of travel: outward for a ring listed by rising
    angle, and +x for a line listed by rising y.
    """

    points: Floats
    closed: bool

    @cached_property
    def normals(self) -> Floats:
        tangent = self._first / np.hypot(*self._first.T)[:, None]
        return np.column_stack([tangent[:, 1], -tangent[:, 0]])

    @cached_property
    def curvature(self) -> Floats:
        """+1/r for an expanding ring."""
        first, second = self._first, self._derivative(self._first)
        cross = first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
        return np.asarray(cross / np.hypot(*first.T) ** 3)

    @cached_property
    def spacing(self) -> Floats:
        """The length of curve that each point stands for."""
        return np.asarray(np.hypot(*self._first.T))

    @cached_property
    def _first(self) -> Floats:
        return self._derivative(self.points)

    def _derivative(self, values: Floats) -> Floats:
        if self.closed:
            return (np.roll(values, -1, axis=0) - np.roll(values, 1, axis=0)) / 2
        return np.asarray(np.gradient(values, axis=0, edge_order=2))
