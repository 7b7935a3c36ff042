"""Real devices mixed with simulated ones."""

import numpy as np
import pytest
from support.bench_views import gel, look

from labwave.devices import Frame, WallClock
from labwave.errors import InputError
from labwave.simulators.bench import rig


class Device:
    """Stands for any real device. As a projector, it shows the negative."""

    shape, bit_depth = (40, 50), 8

    def __init__(self):
        self.calls = []

    def show(self, image):
        self.image = image

    def read_back(self):
        return 255 - self.image

    def grab(self):
        return Frame(np.ones((2, 2)), 0.0)

    def set_idle(self, grey):
        self.calls.append(grey)

    def set_open(self, is_open):
        self.calls.append(is_open)

    def close(self):
        self.calls.append("close")


@pytest.fixture
def devices(monkeypatch):
    opened = {}
    monkeypatch.setattr(rig, "open_driver", lambda kind, *_: opened.setdefault(kind, Device()))
    return opened


def test_real_devices_light_the_gel_and_get_their_calls(devices):
    bench = gel(real_projector={"driver": "mine"}, real_shutter={"driver": "mine"}, contrast=0)
    assert bench.projector.shape == (40, 50)
    assert isinstance(bench.clock, WallClock)
    assert not hasattr(bench.projector, "check")
    assert look(bench, 0) == pytest.approx(0.5, abs=1e-4)
    bench.projector.set_idle(77)
    bench.shutter.set_open(False)
    assert look(bench).max() == 0
    for device in (bench.camera, bench.projector, bench.shutter):
        device.close()
    assert devices["projector"].calls == [77, "close"]
    assert devices["shutter"].calls == [False, "close"]


def test_a_real_camera_takes_the_simulated_ones_place(devices):
    bench = gel(real_camera={"driver": "mine"})
    assert bench.camera is devices["camera"]
    bench.projector.close()


def test_real_devices_are_closed_if_the_rig_cannot_be_built(devices):
    with pytest.raises(InputError, match="cells"):
        gel(real_projector={"driver": "mine"}, mm_per_px=1, camera_shape=(4000, 4000))
    assert devices["projector"].calls == ["close"]
