import numpy as np
import pytest

from labwave.shapes.target import Target


def test_an_expanding_ring_has_outward_normals_and_positive_curvature():
    def ring(s, t):
        return (2 + 0.5 * t) * np.column_stack([np.cos(2 * np.pi * s), np.sin(2 * np.pi * s)])

    target = Target(ring, duration=4, closed=True)
    curve = target.curve(2)
    assert curve.normals == pytest.approx(curve.points / 3)
    assert curve.curvature == pytest.approx(1 / 3, rel=1e-4)
    assert target.normal_speed(2) == pytest.approx(0.5)


def test_a_tilted_line_has_the_normal_speed_of_its_projection():
    target = Target(lambda s, t: np.column_stack([s + t, s]), duration=1, closed=False)
    assert target.normal_speed(0.3) == pytest.approx(np.sqrt(0.5))
