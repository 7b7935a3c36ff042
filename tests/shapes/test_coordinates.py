import numpy as np
import pytest
from scipy.spatial import KDTree

from labwave.shapes.coordinates import Locator, curve_coordinates, grid_points
from labwave.shapes.outlines import circle, flower, outline_from_points
from labwave.shapes.target import Target

GRID = grid_points((90, 110), 2.0) - (110.3, 90.1)
HOOK = outline_from_points(circle(40).points[:500], False)


def test_a_growing_ring_has_its_exact_coordinates():
    def ring(s, t):
        return (30 + 2 * t) * np.column_stack([np.cos(2 * np.pi * s), np.sin(2 * np.pi * s)])

    near = Locator(GRID).near(Target(ring, 10, True, samples=180), 5)
    x, y = np.moveaxis(GRID, -1, 0)
    assert near.spread(near.distance) == pytest.approx(np.hypot(x, y) - 40, abs=1e-4)
    assert near.spread(near.parameter) == pytest.approx(np.arctan2(y, x) / 2 / np.pi % 1, abs=1e-6)
    assert near.normal_speed == pytest.approx(2)
    assert near.curvature == pytest.approx(1 / 40)


def test_the_papers_flower_casts_no_shadows():
    near = Locator(GRID).near_curve(flower(50, 24, 5, samples=2000))
    true = KDTree(flower(50, 24, 5, samples=100_000).points).query(GRID)[0]
    x, y = np.moveaxis(GRID, -1, 0)
    side = np.sign(np.hypot(x, y) - 50 - 24 * np.cos(5 * np.arctan2(y, x)))
    assert near.spread(near.distance, np.nan) == pytest.approx(side * true, abs=3e-3)


@pytest.mark.parametrize("curve", [flower(50, 24, 5), HOOK])
@pytest.mark.parametrize(
    "points",
    [GRID, GRID.astype("f4"), np.random.default_rng(0).normal(0, 60, (3000, 2)) ** 3 / 9000],
)
def test_the_kernel_agrees_with_its_twin(curve, points):
    speed = np.linspace(0, 1, len(curve.points))
    fast, plain = Locator(points).near_curve(curve, speed), curve_coordinates(curve, points, speed)
    for name in ("distance", "normal_speed", "curvature", "parameter"):
        found = fast.spread(getattr(fast, name), np.nan).ravel()
        assert found == pytest.approx(getattr(plain, name), abs=1e-4)


def test_a_band_holds_just_the_points_within_it():
    curve, points = flower(50, 24, 5), GRID.copy()
    inside = np.abs(curve_coordinates(curve, points).distance) < 6
    points[40] = np.nan
    inside.reshape(90, 110)[40] = False
    locator = Locator(points)
    locator.near_curve(curve, band=1)
    assert sorted(locator.near_curve(curve, band=6).index) == list(np.flatnonzero(inside))


def test_past_an_open_end_the_distance_is_from_the_tangent():
    line = outline_from_points([(1, 0), (1, 5)], False)
    near = curve_coordinates(line, np.array([(4.0, -9.0), (-2.0, 20.0)]))
    assert near.distance == pytest.approx([3, -3])
    assert near.parameter == pytest.approx([0, 1])
