"""A small simulated gel, seen only through its devices."""

import numpy as np

from labwave.simulators.bench import simulated_gel

SMALL = {"camera_shape": (96, 128), "projector_shape": (90, 120)}
CLEAN = {"noise": 0, "vignetting": 0, "dark_offset": 0, "bit_depth": 16, "brightness": 0.5}


def gel(**options):
    return simulated_gel(**{**SMALL, **CLEAN, **options})


def show(bench, image):
    bench.projector.show(np.full(bench.projector.shape, image, np.uint8))


def look(bench, image=None):
    """A frame as a share of full scale, once the image is lit."""
    if image is not None:
        show(bench, image)
        bench.clock.sleep_until(bench.clock.now() + 0.031)
    return bench.camera.grab().image / (2**bench.camera.bit_depth - 1)
