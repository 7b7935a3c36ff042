"""What sets a shaped wave's offset, against solutions that are known exactly."""

import numpy as np
import pytest
from scipy import ndimage

from labwave.measure.front_finder import FrontFinder
from labwave.measure.resting_image import RestingImage
from labwave.measure.settling import settled_lead
from labwave.waves.wave import Wave


@pytest.mark.parametrize(("true_s", "allowed_s"), [(0.6, 0.7), (0.6, 0.5), (0.2, 0.1)])
def test_the_delay_is_found_from_a_wave_that_has_not_settled(true_s, allowed_s):
    """Times are in passages. The slower gel has gone only 60 % of its way by the end."""
    times_s, speeds = np.linspace(0, 4.8, 100), np.tile(np.linspace(0.9, 1.1, 50), (100, 1))
    gone = 1 - np.exp(-np.maximum(times_s - true_s / 2, 0) * 0.125 / true_s)
    leads_s = (allowed_s - true_s) * gone[:, None] * np.ones(50)
    settled = settled_lead(times_s, speeds, leads_s, allowed_s, 0.125)
    assert allowed_s - settled.lead_s(np.array(1.0)) == pytest.approx(true_s, abs=0.01)


def test_blur_does_not_move_the_edge_of_a_pulse_with_a_sharp_peak():
    def pulse(x_mm):  # half of its height is at 0
        return np.where(x_mm > -0.25, np.clip(0.5 - 2 * x_mm, 0, 1), np.exp(x_mm + 0.25))

    mm_per_px, fine_mm = 1 / 18, (np.arange(1440) - 4.5) / 180 - 4.01
    row = ndimage.uniform_filter1d(pulse(fine_mm), 10, origin=-5)[::10]
    resting = RestingImage(
        np.full((40, 144), 100, "f4"), np.ones((40, 144), bool), 0, mm_per_px, 1.5
    )
    change = resting.change(np.tile(100 + 10 * row, (40, 1)).astype("f4"))
    points_mm = np.column_stack([np.full(20, 4.01), np.linspace(0.6, 1.6, 20)])
    distance_mm = np.linspace(-3, 1, 129)
    wave = Wave(distance_mm, pulse(distance_mm), 1.0, 0.0, 0.94, 0.1, (8.0, 2.2), "pulse")
    plain = FrontFinder(resting, 0.1, wave.width_mm)
    biased, mended = (
        np.mean(each.offsets(change, points_mm, np.tile([1.0, 0.0], (20, 1)), False))
        for each in (plain, plain.unbiased(wave))
    )
    assert biased > 0.015
    assert abs(mended) < biased / 3
