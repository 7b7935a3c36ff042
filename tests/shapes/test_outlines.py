import numpy as np
import pytest
from scipy.special import ellipe

from labwave.errors import InputError
from labwave.shapes.coordinates import curve_coordinates
from labwave.shapes.outlines import (
    circle,
    ellipse,
    flower,
    outline_from_points,
    placed,
    rounded_polygon,
)
from labwave.shapes.polylines import signed_area
from labwave.shapes.smoothing import smoothed

SQUARE = [(0, 0), (10, 0), (10, 10), (0, 10)]


@pytest.mark.parametrize(
    ("curve", "area"),
    [
        (circle(2), 4 * np.pi),
        (ellipse(3, 1), 3 * np.pi),
        (flower(5, 1, 5), np.pi * 25.5),
        (rounded_polygon(4, 5, 2), 100 - (4 - np.pi) * 4),
        (rounded_polygon(3, 2, 2), 4 * np.pi),
    ],
)
def test_named_shapes_face_outward_and_are_evenly_spaced(curve, area):
    assert signed_area(curve.points) == pytest.approx(area, rel=1e-4)
    assert np.ptp(curve.spacing) < 2e-3 * curve.spacing.mean()


def test_an_ellipse_has_its_known_length_and_curvature():
    curve = ellipse(3, 2)
    assert curve.spacing.sum() == pytest.approx(12 * ellipe(1 - 4 / 9), rel=1e-4)
    assert curve.curvature.max() == pytest.approx(3 / 4, rel=1e-3)


@pytest.mark.parametrize("points", [SQUARE, SQUARE[::-1], [*SQUARE, SQUARE[0], SQUARE[0]]])
def test_corners_stay_sharp_whichever_way_round(points):
    assert signed_area(outline_from_points(points, True).points) == pytest.approx(100, rel=1e-6)


def test_a_few_points_of_a_smooth_line_give_a_smooth_line():
    curve = outline_from_points(circle(7, samples=24).points, True)
    assert curve.curvature == pytest.approx(1 / 7, rel=0.02)


@pytest.mark.parametrize("closed", [True, False])
def test_a_crossing_is_refused_with_its_place(closed):
    with pytest.raises(InputError, match=r"crosses .* near \(5, 5\)"):
        outline_from_points([(0, 0), (10, 10), (10, 0), (0, 10)], closed)


@pytest.mark.parametrize(
    "points", [[(0, 0), (1, 1), (2, 2)], [(1, 1)] * 4, [(0, 0), (1, np.nan), (2, 0)], [1, 2, 3]]
)
def test_points_that_enclose_nothing_are_refused(points):
    with pytest.raises(InputError):
        outline_from_points(points, True)


def test_placing_scales_turns_and_moves():
    points = placed(ellipse(2, 1), size=8, centre=(10, 20), angle_deg=90).points
    assert [*points.min(axis=0), *points.max(axis=0)] == pytest.approx([8, 16, 12, 24], abs=1e-3)


def test_smoothing_rounds_the_corners_and_leaves_the_sides():
    curve, places, moved = result = smoothed(outline_from_points(SQUARE, True), 1.0)
    assert np.abs(curve.curvature).max() <= 1
    assert sorted(map(tuple, places.round(1))) == sorted(SQUARE)
    assert np.sqrt(2) - 1 < moved < 0.7
    assert abs(curve_coordinates(curve, np.array([5.0, 0.0])).distance[0]) < 0.01
    assert "(10, 10)" in result.note


def test_smoothing_keeps_the_ends_of_an_open_line():
    curve = smoothed(outline_from_points([(0, 0), (5, 5), (0, 10)], False), 2.0).curve
    assert np.abs(curve.curvature).max() <= 0.5
    assert curve.points[[0, -1]] == pytest.approx(np.array([(0, 0), (0, 10)]), abs=1e-9)


def test_a_gentle_outline_is_left_alone():
    curve = circle(2)
    assert smoothed(curve, 1.9).curve is curve


@pytest.mark.parametrize(("radius", "refuse"), [(1.0, True), (6.0, False)])
def test_sharpness_is_refused_on_request_or_where_rounding_cannot_help(radius, refuse):
    with pytest.raises(InputError, match=r"\(10, 0\)"):
        smoothed(outline_from_points(SQUARE, True), radius, refuse)
