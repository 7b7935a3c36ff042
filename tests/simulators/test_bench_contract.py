"""The simulated devices pass the suite that real ones must, and work beside a real screen."""

from contextlib import closing

import numpy as np
import pytest
from support.xvfb import two_screens

from labwave.drivers.contract import CameraContract, ProjectorContract, ShutterContract
from labwave.simulators.bench import simulated_gel, simulated_valve

SMALL = {"camera_shape": (96, 128), "projector_shape": (90, 120), "shutter": True}


@pytest.fixture(
    params=[
        (simulated_gel, {}),
        (simulated_valve, {"clock": "wall", "colour": True, "bit_depth": 12}),
    ],
    ids=["gel", "live valve"],
)
def bench(request):
    make, options = request.param
    bench = make(**SMALL, **options)
    with closing(bench.camera), closing(bench.projector):
        yield bench


class TestCamera(CameraContract):
    @pytest.fixture
    def camera(self, bench):
        self.clock = bench.clock
        return bench.camera


class TestProjector(ProjectorContract):
    @pytest.fixture
    def projector(self, bench):
        return bench.projector


class TestShutter(ShutterContract):
    @pytest.fixture
    def shutter(self, bench):
        return bench.shutter

    @pytest.fixture
    def is_open(self, bench):
        return lambda: bench.camera.grab().image.mean() > 0.1 * 2**bench.camera.bit_depth


def test_a_real_screen_lights_the_gel_as_the_simulated_projector_would(qapp, monkeypatch):
    options = {"camera_shape": (96, 128), "noise": 0, "contrast": 0}
    image = np.random.default_rng(0).integers(100, 256, (120, 160), np.uint8)
    frames = []
    with two_screens((320, 240), (160, 120)) as display:
        for name, value in display.env.items():
            monkeypatch.setenv(name, value)
        real = {"real_projector": {"driver": "screen", "screen": "proj", "stay": False}}
        for projector in (real, {"projector_shape": (120, 160)}):
            bench = simulated_gel(**options, **projector)
            with closing(bench.camera), closing(bench.projector):
                bench.projector.show(image)
                bench.clock.sleep_until(bench.clock.now() + 0.05)
                frames.append(bench.camera.grab().image)
    assert frames[0].std() > 5
    assert np.array_equal(*frames)
