"""A small simulated gel with a clean camera, and ways to light and read it."""

import numpy as np

from labwave.shapes.curve import Curve
from labwave.simulators.bench import (
    simulated_gel,
    truth,
)

UNIT_MM = np.sqrt(1.5e-3 * 25)
SMALL = {"camera_shape": (96, 128), "projector_shape": (90, 120), "mm_per_px": 0.08}
CLEAN = {"noise": 0, "vignetting": 0, "dark_offset": 0, "bit_depth": 16, "gamma": 1}


def gel(**options):
    return simulated_gel(**{**SMALL, **CLEAN, **options})


def shine(bench, light, duration_s):
    lights = truth.light_of_grey(bench.world, np.arange(256))
    greys = np.interp(light, lights, np.arange(256)).round()
    bench.projector.show(np.full(bench.projector.shape, greys, np.uint8))
    bench.clock.sleep_until(bench.clock.now() + duration_s)


def state(bench):
    with bench.world.state_at(bench.world.now_s()) as fields:
        return fields.copy()


def front_x_mm(bench):
    y = bench.world.geometry.centre_mm[1] * np.linspace(0.2, 1.8, 9)
    return truth.front_offsets(bench.world, Curve(np.column_stack([0 * y, y]), False), 30)


def radii_mm(bench, near_mm=1.0, **options):
    angle = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    ring = near_mm * np.column_stack([np.cos(angle), np.sin(angle)])
    curve = Curve(bench.world.geometry.centre_mm + ring, closed=True)
    return near_mm + truth.front_offsets(bench.world, curve, **options)
