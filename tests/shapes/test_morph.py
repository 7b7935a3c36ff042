from importlib.resources import files

import numpy as np
import pytest

from labwave.errors import InputError
from labwave.shapes.coordinates import curve_coordinates
from labwave.shapes.curve import Curve
from labwave.shapes.morph import morph
from labwave.shapes.outlines import circle, ellipse, outline_from_points, placed
from labwave.shapes.polylines import first_crossing
from labwave.shapes.smoothing import smoothed
from labwave.storage.outlines import read_outline

LETTER_C = placed(read_outline(files("labwave.examples") / "letter-c.svg"), 80)


def gap(curve, other):
    return np.abs(curve_coordinates(curve, other.points).distance).max()


def test_a_disc_becomes_a_letter_c_without_crossing_or_kinking():
    target = morph([0, 10], [circle(30), LETTER_C])
    for time in np.linspace(0, 10, 41):
        curve = target.curve(time)
        assert first_crossing(curve.points, True) is None
        assert np.abs(curve.curvature).max() < 1.15 * np.abs(LETTER_C.curvature).max()
    assert gap(target.curve(10), LETTER_C) < 1e-3


def test_a_coil_that_no_direct_way_reaches_is_reached():
    angle = np.linspace(0, 5 * np.pi, 150)
    turn = np.column_stack([np.cos(angle), np.sin(angle)])
    sides = [(start + 2 * angle)[:, None] * turn for start in (14, 5)]
    coil = smoothed(outline_from_points(np.vstack([sides[0], sides[1][::-1]]), True), 3).curve
    target = morph([0, 1], [circle(30), coil])
    assert all(first_crossing(target.curve(t).points, True) is None for t in np.linspace(0, 1, 99))
    assert gap(target.curve(1), coil) < 0.01


def test_key_frames_are_met_on_time_and_the_last_is_held():
    turned = Curve(np.roll(ellipse(3, 2).points[::-1], 100, axis=0), True)
    target = morph([0, 2, 5], [circle(1), turned, circle(4)])
    for time, curve in [(-1, circle(1)), (2, ellipse(3, 2)), (5, circle(4)), (9, circle(4))]:
        assert gap(target.curve(time), curve) < 1e-4
        assert np.abs(target.normal_speed(time)).max() < 1e-3


def test_without_easing_the_pace_is_steady():
    target = morph([0, 4], [circle(1), circle(3)], ease=False)
    assert target.normal_speed(0.5) == pytest.approx(0.5, rel=1e-4)
    assert np.hypot(*target.position(np.array([0.123]), 2.0)[0]) == pytest.approx(2)


def test_open_curves_keep_their_ends_and_their_side():
    y = np.linspace(0, 30, 61)
    line = outline_from_points([(0, 0), (0, 30)], False)
    bent = outline_from_points(np.column_stack([5 + 3 * np.cos(y / 30 * np.pi), y])[::-1], False)
    curve = morph([0, 1], [line, bent]).curve(0.5)
    assert curve.points[[0, -1]] == pytest.approx(np.array([(4, 0), (1, 30)]), abs=1e-6)
    assert curve.normals[:, 0].min() > 0.9


@pytest.mark.parametrize(
    ("times", "curves"),
    [
        ([0], [circle(1)]),
        ([1, 1], [circle(1), circle(2)]),
        ([0, 1], [circle(1), outline_from_points([(0, 0), (0, 1)], False)]),
    ],
)
def test_unusable_key_frames_are_refused(times, curves):
    with pytest.raises(InputError, match="key frames"):
        morph(times, curves)
