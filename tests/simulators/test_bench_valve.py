"""The simulated valve against the exact Schlögl front."""

import numpy as np
import pytest
from support.benches import radii_mm, shine, state

from labwave.simulators.bench import (
    VALVE_BENCH,
    simulated_valve,
    truth,
)


def valve(**options):
    return simulated_valve(**{"camera_shape": (128, 160), "projector_shape": (90, 120), **options})


@pytest.mark.parametrize("options", [{}, {"bias": 0.4, "gain": 0.3, "kinetics": {"a": 0.45}}])
@pytest.mark.parametrize("above_bias", [-0.1, 0, 0.1])
def test_the_valves_front_has_the_exact_speed_and_width(options, above_bias):
    world = valve(**options).world
    a = options.get("kinetics", {}).get("a", 0.48)
    low, middle, high = np.sort(np.roots([-1, 1 + a, -a, world.settings.gain * above_bias]))
    wave = truth.free_wave(world, world.settings.bias + above_bias)
    speed = (low + high - 2 * middle) / np.sqrt(2)
    assert wave.speed_mm_per_s == pytest.approx(speed * 0.05 / 0.03, rel=0.015)
    assert wave.width_mm == pytest.approx(0.05 * np.sqrt(8) * np.log(9) / (high - low), rel=0.015)


def test_the_valve_switches_both_ways_and_keeps_its_state_at_the_bias():
    bench, means = valve(), []
    for light, level in ((1.0, 1), (0.0, 0)):
        shine(bench, light, 0.6)
        shine(bench, VALVE_BENCH["light"]["background"], 1)
        assert state(bench) == pytest.approx(level, abs=0.01)
        means.append(bench.camera.grab().image.mean() - 0.04 * 255)
    assert means[0] / means[1] == pytest.approx(1.6, rel=0.02)


def test_a_valves_disc_shrinks_by_its_curvature():
    bench = valve(initial_wave="ring", kinetics={"a": 0.5}, camera_shape=(256, 256))
    before_mm = radii_mm(bench).mean()
    bench.clock.sleep_until(3)
    exact_mm = np.sqrt(before_mm**2 - 2 * 0.05**2 / 0.03 * 3)
    assert radii_mm(bench) == pytest.approx(exact_mm, rel=0.01)


def test_the_valve_bench_suits_the_default_valve():
    world, light = simulated_valve().world, VALVE_BENCH["light"]
    down, creep, up = (truth.free_wave(world, light[key]) for key in ("min", "background", "max"))
    assert down.speed_mm_per_s < 0 < 10 * creep.speed_mm_per_s < up.speed_mm_per_s
    assert VALVE_BENCH["optics"]["mm_per_px"] == world.settings.mm_per_px
    assert 23 < 384 * world.settings.mm_per_px / creep.width_mm < 27
