"""The two ways in which a free wave crosses the field: as a ring, or as a plane.

Each gives a place a `position`, the distance that the wave has come, and a parameter `s`
from 0 to 1 along the front. Lines of constant `s` are rays.
"""

from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np

from labwave.arrays import Floats


@dataclass(frozen=True)
class Ring:
    origin: tuple[float, float]
    closed: ClassVar[bool] = True

    def directions(self, s: Floats) -> Floats:
        return np.stack([np.cos(2 * np.pi * s), np.sin(2 * np.pi * s)], axis=-1)

    def points(self, s: Floats, position: Floats | float) -> Floats:
        return np.asarray(self.origin + np.asarray(position)[..., None] * self.directions(s))

    def position(self, points: Floats) -> Floats:
        return np.asarray(np.hypot(*_relative(points, self.origin)))

    def parameter(self, points: Floats) -> Floats:
        x, y = _relative(points, self.origin)
        return np.asarray(np.arctan2(y, x) / (2 * np.pi) % 1)


@dataclass(frozen=True)
class Plane:
    """A front of this `length`, centred on `origin`, that moves along the unit `direction`."""

    origin: tuple[float, float]
    direction: tuple[float, float]
    length: float
    closed: ClassVar[bool] = False

    def directions(self, s: Floats) -> Floats:
        return np.broadcast_to(self.direction, (*np.shape(s), 2))

    def points(self, s: Floats, position: Floats | float) -> Floats:
        along = (s - 0.5)[..., None] * self.length * [-self.direction[1], self.direction[0]]
        return np.asarray(self.origin + np.asarray(position)[..., None] * self.direction + along)

    def position(self, points: Floats) -> Floats:
        x, y = _relative(points, self.origin)
        return x * self.direction[0] + y * self.direction[1]

    def parameter(self, points: Floats) -> Floats:
        x, y = _relative(points, self.origin)
        return (y * self.direction[0] - x * self.direction[1]) / self.length + 0.5


LaunchGeometry: TypeAlias = Ring | Plane


def rays(geometry: LaunchGeometry, count: int) -> Floats:
    return np.linspace(0.0, 1.0, count, endpoint=not geometry.closed)


def _relative(points: Floats, origin: tuple[float, float]) -> tuple[Floats, Floats]:
    return points[..., 0] - origin[0], points[..., 1] - origin[1]


def fitted_ring(points_mm: Floats) -> Ring:
    """About the centre of the circle that is nearest to the points [n, (x, y)]."""
    basis = np.column_stack([2 * points_mm, np.ones(len(points_mm))])
    x, y, _ = np.linalg.lstsq(basis, np.sum(points_mm**2, axis=1), rcond=None)[0].tolist()
    return Ring((x, y))
